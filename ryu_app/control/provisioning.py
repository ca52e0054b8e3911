"""Creating, deleting and switching services. Each either happens whole, and is stored, or not at all."""

import itertools
from dataclasses import replace

from ryu_app.control.core import Core
from ryu_app.control.discovery import Discovery
from ryu_app.control.healing import Healing
from ryu_app.control.mover import Mover
from ryu_app.control.orders import CreateOrder, ServiceOrder, SwitchOrder
from ryu_app.control.service import Arrangement, Proof, Service
from ryu_app.control.sessions import QUIET_WHEN_COMPLETE
from ryu_app.control.views import service_view
from ryu_app.northbound import shapes
from ryu_app.openflow.rules import Attachment, End
from topology.errors import Blocked, Conflict, TwinlightError, Unavailable, Unknown


class Provisioning:
    def __init__(self, core: Core, discovery: Discovery, mover: Mover, healing: Healing) -> None:
        self._core = core
        self._ledger = core.ledger
        self._discovery = discovery
        self._mover = mover
        self._healing = healing
        self._names = (f"svc-{number}" for number in itertools.count(1))

    async def create(self, order: CreateOrder) -> shapes.Service:
        core = self._core
        name = order.name or next(name for name in self._names if not self._ledger.is_taken(name))
        async with self._ledger.turn(name):
            if name in self._ledger.services:
                return self._repeated(self._ledger.services[name], order)
            await core.until_open()
            started = core.scheduler.now
            service = await self._reserve(name, order)
            try:
                await self._install(service)
            except TwinlightError:
                await self._dismantle(service)
                raise
            service.stage = "live"
            core.metrics.setup.observe(core.scheduler.now - started)
            core.announce("service_created", service, f"was created from {order.source} to {order.target}")
            self._healing.attend(service)
            return service_view(core.spectrum, service)

    async def delete(self, order: ServiceOrder) -> shapes.Service:
        async with self._ledger.turn(order.name):
            service = self._ledger.live(order.name)
            service.stored = False
            try:
                await self._ledger.save(service)
            except TwinlightError:
                service.stored = True
                self._ledger.save(service)
                raise
            view = service_view(self._core.spectrum, service)
            self._core.announce("service_deleted", service, "was deleted")
            await self._dismantle(service)
            self._healing.attend(service)
            return view

    async def switch(self, order: SwitchOrder) -> shapes.Service:
        async with self._ledger.turn(order.name):
            service = self._ledger.live(order.name)
            before = service.arrangement
            if before.active != order.to:
                if before.standby is None or not before.standby.up:
                    raise Conflict(f"service {service.name} has no {order.to} that is up")
                # The operator's choice stands: only a failure starts the wait to revert.
                to = replace(before.switched(), displaced=before.home is not None)
                try:
                    await self._mover.rearrange(service, to, "switched", durable=True)
                finally:
                    self._healing.attend(service)
            return service_view(self._core.spectrum, service)

    def _repeated(self, service: Service, order: CreateOrder) -> shapes.Service:
        for key in CreateOrder.model_fields.keys() - {"name"}:
            old, new = getattr(service.order, key), getattr(order, key)
            if old != new and not (isinstance(old, tuple) and set(old) == set(new)):
                raise Conflict(f"service {service.name!r} exists with another request: its {key} is {old!r}")
        return service_view(self._core.spectrum, service)

    async def _reserve(self, name: str, order: CreateOrder) -> Service:
        core = self._core
        ends = self._attachment(order)
        age = min(self._discovery.age_of_newest_port(end.dpid) for end in (ends.source, ends.target))
        if age < QUIET_WHEN_COMPLETE:
            await core.scheduler.sleep(QUIET_WHEN_COMPLETE - age)
        answer = await core.planner.answer(order)
        if answer.primary is None:
            core.metrics.blocked[str(answer.blocked)] += 1
            raise Blocked(answer.message, str(answer.blocked))
        # The ports are chosen again: another service may have taken them during the wait.
        service = Service(name, order, self._attachment(order), Proof.of(answer))
        primary = self._mover.take(service, answer.primary)
        backup = self._mover.take(service, answer.backup, beside=primary) if answer.backup else None
        service.arrangement, service.loose = Arrangement(primary, backup), []
        self._ledger.add(service)
        return service

    async def _install(self, service: Service) -> None:
        """The store comes last, so that a service that the switches never confirmed leaves no record."""
        await self._mover.lay(service.paths)
        self._ledger.refresh(service)
        await self._core.confirm(service, *service.paths)
        service.stored = True
        await self._ledger.save(service)

    async def _dismantle(self, service: Service) -> None:
        service.stage, service.stored = "leaving", False
        self._ledger.refresh(service)
        await self._mover.darken(service.paths)
        self._ledger.remove(service)

    def _attachment(self, order: CreateOrder) -> Attachment:
        source = self._client_port(order.source, order.source_port, order.vlan)
        target = self._client_port(order.target, order.target_port, order.vlan)
        return Attachment(source, target, order.vlan, order.bidirectional)

    def _client_port(self, node: str, asked: int | None, vlan: int | None) -> End:
        inventory = self._core.inventory
        if node not in inventory.blueprint.network.node_ids:
            self._core.spectrum.network.node_id(node)
        switch = inventory.switch_named(node)
        if switch is None or not switch.synced:
            raise Unavailable(f"switch {node} is not connected")
        ports = inventory.client_ports(switch)
        if asked is not None and asked not in ports:
            if asked in switch.ports:
                raise Conflict(f"port {asked} of {node} is a fibre's; its client ports are {ports}")
            raise Unknown(f"{node} has no port {asked}; its client ports are {ports}")
        # A port that is down may be a cut fibre's that was never discovered, so it is taken only by name.
        fault = f"{node} has no client port that is up"
        for port in [asked] if asked else [port for port in ports if switch.ports[port]]:
            end = End(switch.node.dpid, port)
            if (rival := self._ledger.rival_at(end, vlan)) is None:
                return end
            held = "whole" if rival.order.vlan is None else f"with vlan {rival.order.vlan}"
            fault = f"service {rival.name} has port {port} of {node} {held}"
            if not asked:
                fault = (
                    f"{node} has no free client port: {fault}; services with different vlans can share one"
                )
        raise Conflict(fault)
