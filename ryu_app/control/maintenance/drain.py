"""Draining: closing a fibre to new paths, and moving every path off it."""

from dataclasses import replace

from ryu_app.control.effects import Outbox
from ryu_app.control.maintenance.replanning import Replanner
from ryu_app.control.network.inventory import Inventory, LiveFibre
from ryu_app.control.network.readiness import Readiness
from ryu_app.control.services.moves import Mover
from ryu_app.control.services.paths import Paths
from ryu_app.control.services.registry import Registry
from ryu_app.control.services.service import Path, Service
from ryu_app.northbound import shapes
from ryu_app.northbound.orders import FibreOrder
from topology.errors import Conflict, TwinlightError
from topology.replanning import evacuate


class Drainer:
    def __init__(
        self,
        outbox: Outbox,
        inventory: Inventory,
        readiness: Readiness,
        registry: Registry,
        paths: Paths,
        mover: Mover,
        replanner: Replanner,
    ) -> None:
        self._outbox = outbox
        self._inventory = inventory
        self._readiness = readiness
        self._registry = registry
        self._paths = paths
        self._mover = mover
        self._replanner = replanner

    async def drain(self, order: FibreOrder) -> shapes.Drained:
        await self._readiness.until_open()
        fibre = await self._mark(order.fibre, drained=True)
        result: shapes.Drained = {"fibre": order.fibre, "moves": [], "stuck": []}
        for service in list({path.service: None for path in self._paths.on(fibre)}):
            async with self._registry.turn(service.name):
                if service.stage != "live" or not fibre.drained:
                    continue
                try:
                    result["moves"] += await self._evacuate(service, fibre)
                except TwinlightError as error:
                    result["stuck"].append({"name": service.name, "message": error.message})
                self._registry.disturbed.publish(service)
        return result

    async def undrain(self, order: FibreOrder) -> shapes.Undrained:
        await self._mark(order.fibre, drained=False)
        self._inventory.more_is_usable.publish()
        return {"fibre": order.fibre}

    async def _mark(self, name: str, drained: bool) -> LiveFibre:
        inventory = self._inventory
        fibre = inventory.fibre_named(name)
        if fibre.drained != drained:
            fibre.drained = drained
            try:
                await inventory.save(fibre)
            except TwinlightError:
                fibre.drained = not drained
                inventory.save(fibre)
                raise
            news = "drained" if drained else "undrained"
            self._outbox.announce(f"fibre_{news}", f"fibre {name} is {news}", fibre=name)
        return fibre

    async def _evacuate(self, service: Service, fibre: LiveFibre) -> list[shapes.Move]:
        def crosses(path: Path | None) -> bool:
            return path in self._paths.on(fibre) and path is not None and path.hold != "released"

        if crosses(service.arrangement.home):
            to = replace(service.arrangement, home=None, displaced=False)
            await self._mover.rearrange(service, to, "moved", durable=True)
        if not any(map(crosses, service.arrangement.paths)):
            return []
        if service.state_of_paths == "down":
            raise Conflict("it is down, and there is no other route")
        if moves := await self._replanner.move(service, evacuate):
            return moves
        standby = service.arrangement.standby
        if crosses(service.arrangement.working):
            fibre_at = self._inventory.fibre_at
            if standby is None or not standby.up or any(fibre_at[hop.leave].drained for hop in standby.hops):
                raise Conflict(
                    "its traffic is still on the fibre: there is no other route with free channels"
                )
            to = replace(service.arrangement.switched(), displaced=service.arrangement.home is not None)
            await self._mover.rearrange(service, to, "switched", durable=True)
        raise Conflict("its traffic is off the fibre, but no backup can be: a cut will leave it unprotected")
