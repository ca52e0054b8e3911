"""Creating, deleting and switching services. Each either happens whole, and is stored, or not at all."""

import itertools
from dataclasses import replace

from ryu_app.base.tasks import Scheduler
from ryu_app.control.metrics import Metrics
from ryu_app.control.network.readiness import Readiness
from ryu_app.control.services.changes import Changes
from ryu_app.control.services.channels import Channels
from ryu_app.control.services.client_ports import ClientPorts
from ryu_app.control.services.moves import Mover
from ryu_app.control.services.registry import Registry
from ryu_app.control.services.routing import Routing
from ryu_app.control.services.service import Arrangement, Proof, Service
from ryu_app.control.services.views import service_view
from ryu_app.northbound import shapes
from ryu_app.northbound.orders import CreateOrder, ServiceOrder, SwitchOrder
from topology.errors import Blocked, Conflict, TwinlightError
from topology.optics import DEFAULT_GBPS


class Provisioning:
    def __init__(
        self,
        scheduler: Scheduler,
        metrics: Metrics,
        readiness: Readiness,
        registry: Registry,
        channels: Channels,
        ports: ClientPorts,
        routing: Routing,
        changes: Changes,
        mover: Mover,
    ) -> None:
        self._scheduler = scheduler
        self._metrics = metrics
        self._readiness = readiness
        self._registry = registry
        self._channels = channels
        self._ports = ports
        self._routing = routing
        self._changes = changes
        self._mover = mover
        self._names = (f"svc-{number}" for number in itertools.count(1))

    async def create(self, order: CreateOrder) -> shapes.Service:
        registry = self._registry
        name = order.name or next(name for name in self._names if not registry.is_taken(name))
        async with registry.turn(name):
            if name in registry.services:
                return self._repeated(registry.services[name], order)
            await self._readiness.until_open()
            started = self._scheduler.now
            service = await self._reserve(name, order)
            try:
                await self._mover.install(service)
                # The store comes last, so that a service that the devices never confirmed leaves no record.
                service.stored = True
                await registry.save(service)
            except TwinlightError:
                await self._remove(service)
                raise
            service.stage = "live"
            self._changes.tell(service, None)
            self._metrics.setup.observe(self._scheduler.now - started)
            self._changes.announce(
                "service_created", service, f"was created from {order.source} to {order.target}"
            )
            registry.disturbed.publish(service)
            return service_view(self._channels, service)

    async def delete(self, order: ServiceOrder) -> shapes.Service:
        registry = self._registry
        async with registry.turn(order.name):
            service = registry.live(order.name)
            service.stored = False
            try:
                await registry.save(service)
            except TwinlightError:
                service.stored = True
                registry.save(service)
                raise
            view = service_view(self._channels, service)
            self._changes.announce("service_deleted", service, "was deleted")
            await self._remove(service)
            registry.disturbed.publish(service)
            return view

    async def switch(self, order: SwitchOrder) -> shapes.Service:
        async with self._registry.turn(order.name):
            service = self._registry.live(order.name)
            before = service.arrangement
            if before.active != order.to:
                if before.standby is None or not before.standby.up:
                    why = f": {service.hindrance.words}" if service.hindrance else ""
                    raise Conflict(f"service {service.name} has no {order.to} that is up{why}")
                # The operator's choice stands: only a failure starts the wait to revert.
                to = replace(before.switched(), displaced=before.home is not None)
                try:
                    await self._mover.rearrange(service, to, "switched", durable=True)
                finally:
                    self._registry.disturbed.publish(service)
            return service_view(self._channels, service)

    def _repeated(self, service: Service, order: CreateOrder) -> shapes.Service:
        for key in CreateOrder.model_fields.keys() - {"name"}:
            old, new = getattr(service.order, key), getattr(order, key)
            if key == "gbps" and service.arrangement.primary.stretches:
                old, new = old or DEFAULT_GBPS, new or DEFAULT_GBPS
            if old != new and not (isinstance(old, tuple) and set(old) == set(new)):
                raise Conflict(f"service {service.name!r} exists with another request: its {key} is {old!r}")
        return service_view(self._channels, service)

    async def _reserve(self, name: str, order: CreateOrder) -> Service:
        ends = self._ports.attachment_for(order)
        await self._readiness.until_explored((ends.source.node, ends.target.node))
        answer = await self._routing.answer(order)
        if answer.primary is None:
            self._metrics.blocked[str(answer.blocked)] += 1
            raise Blocked(answer.message, str(answer.blocked))
        # The ports are chosen again: another service may have taken them during the wait.
        service = Service(name, order, self._ports.attachment_for(order), Proof.of(answer))
        primary = self._mover.take(service, answer.primary)
        backup = self._mover.take(service, answer.backup, beside=primary) if answer.backup else None
        service.arrangement, service.loose = Arrangement(primary, backup), []
        self._registry.add(service)
        return service

    async def _remove(self, service: Service) -> None:
        service.stage, service.stored = "leaving", False
        await self._mover.dismantle(service)
        self._registry.remove(service)
