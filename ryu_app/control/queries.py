"""The methods that only read. Long ones pause often, so that a failover never waits for them."""

from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any, TypeVar, get_args

from ryu_app.control.core import Core
from ryu_app.control.discovery import Discovery
from ryu_app.control.orders import Order, ServiceOrder
from ryu_app.control.prober import Prober
from ryu_app.control.sessions import Sessions
from ryu_app.control.views import fibre_view, node_view, service_view
from ryu_app.northbound import shapes
from topology.request import Request

Item = TypeVar("Item")
View = TypeVar("View")
_VIEWS_A_STEP = 20


class Queries:
    def __init__(self, core: Core, sessions: Sessions, discovery: Discovery, prober: Prober) -> None:
        self._core = core
        self._sessions = sessions
        self._discovery = discovery
        self._prober = prober

    async def status(self, _: Order) -> shapes.Status:
        core, inventory = self._core, self._core.inventory
        connected = {dpid: switch.node.name for dpid, switch in inventory.switches.items() if switch.synced}
        seen = [link for link in inventory.links if any(end.dpid in connected for end in link.ends)]
        states = Counter(service.state for service in core.ledger.all_live())
        return {
            "ready": self._sessions.ready and core.opened.done,
            "nodes": len(connected),
            "fibres": sum(link.up for link in seen),
            "services": states.total(),
            "states": {state: states[state] for state in get_args(shapes.State)},
            "load": core.spectrum.reservations.load(),
            "differences": inventory.blueprint.differences(
                connected, [link.fibre for link in inventory.links]
            ),
            "problems": self._problems(),
        }

    async def topology(self, _: Order) -> shapes.Topology:
        spectrum, inventory = self._core.spectrum, self._core.inventory
        links = sorted(inventory.links, key=lambda link: link.ends)
        fibres = await self._views(
            links, lambda link: link in inventory.links, lambda x: fibre_view(spectrum, x)
        )
        nodes = [node_view(inventory, inventory.switches[dpid]) for dpid in sorted(inventory.switches)]
        return {"name": inventory.blueprint.network.name, "nodes": nodes, "fibres": fibres}

    async def compute(self, request: Request) -> dict[str, Any]:
        await self._core.until_open()
        return (await self._core.planner.preview(request)).to_dict()

    async def get(self, order: ServiceOrder) -> shapes.Service:
        ledger = self._core.ledger
        service = ledger.services.get(order.name)
        if service is None or service.stage != "live":
            # It may be pipelined behind its own `create`.
            async with ledger.turn(order.name):
                service = ledger.live(order.name)
        return service_view(self._core.spectrum, service)

    async def services(self, _: Order) -> list[shapes.Service]:
        live, spectrum = self._core.ledger.all_live(), self._core.spectrum
        return await self._views(live, lambda s: s.stage == "live", lambda s: service_view(spectrum, s))

    async def metrics(self, _: Order) -> shapes.Metrics:
        return self._core.metrics.view()

    async def _views(
        self, items: Iterable[Item], exists: Callable[[Item], bool], view: Callable[[Item], View]
    ) -> list[View]:
        views = []
        for count, item in enumerate(items, 1):
            if count % _VIEWS_A_STEP == 0:
                await self._core.scheduler.pause()
            if exists(item):
                views.append(view(item))
        return views

    def _problems(self) -> list[str]:
        core, switches = self._core, self._core.inventory.switches
        ports = self._discovery.miswired | dict.fromkeys(
            self._prober.muted, "is muted: it floods probe frames"
        )
        return [
            *([core.journal.fault] if core.journal.fault else []),
            *(
                f"port {end.port} of {switches[end.dpid].node.name} {fault}"
                for end, fault in ports.items()
                if end.dpid in switches
            ),
            *(
                f"services hold channels on fibre {link.fibre.name} that the network file no longer allows"
                for link in core.spectrum.overdrawn
            ),
        ]
