"""The services, by name and by client port."""

from collections import defaultdict
from collections.abc import AsyncIterator, Collection, Iterable
from contextlib import asynccontextmanager
from functools import partial

from ryu_app.base.tasks import Future, Lock
from ryu_app.base.topic import Topic
from ryu_app.control.services.service import Service
from ryu_app.control.services.stored_form import record_of
from ryu_app.control.transactions import Transactions
from ryu_app.southbound.optics import Port
from topology.errors import Unknown, suggestion


class Registry:
    """`disturbed` names each service that an operation or a failure may have left short of something."""

    def __init__(self, transactions: Transactions) -> None:
        self.services: dict[str, Service] = {}
        self.disturbed: Topic[[Service]] = Topic()
        self._transactions = transactions
        self._turns: dict[str, Lock] = defaultdict(Lock)
        self._naming: dict[str, dict[Service, None]] = defaultdict(dict)
        self._clients: dict[Port, dict[int | None, Service]] = defaultdict(dict)

    def live(self, name: str) -> Service:
        service = self.services.get(name)
        if service is None or service.stage != "live":
            # Looking for a near miss among thousands of names would hold the loop.
            hint = suggestion(name, [s.name for s in self.all_live()]) if len(self.services) <= 50 else ""
            raise Unknown(f"there is no service {name!r}{hint}")
        return service

    def is_taken(self, name: str) -> bool:
        return name in self.services or name in self._turns

    def all_live(self) -> list[Service]:
        return [service for service in self.services.values() if service.stage == "live"]

    @asynccontextmanager
    async def turn(self, *names: str, after: Iterable[str] = ()) -> AsyncIterator[None]:
        """Operations on one service take turns, and only a failover goes ahead. This one also waits for those
        that have begun on the services `after`. All the queues are joined at once, so no two wait for each other.
        """
        waits = [self._turns[name].ask() for name in names]
        for name in sorted((self._turns.keys() & after).difference(names)) if after else ():
            waits.append(self._turns[name].ask())
            waits[-1].then(partial(self._end_turn, name))
        for wait in waits:
            await wait
        try:
            yield
        finally:
            for name in names:
                self._end_turn(name)

    def naming(self, name: str) -> Collection[Service]:
        """The services that have this name in `apart_from`."""
        return self._naming.get(name, ())

    def ports(self) -> list[Port]:
        return [port for port, services in self._clients.items() if services]

    def at(self, port: Port) -> list[Service]:
        return list(self._clients.get(port, {}).values())

    def rival_at(self, port: Port, vlan: int | None) -> Service | None:
        """The service, if any, that stands in the way of taking this port or this VLAN on it."""
        clients = self._clients.get(port, {})
        return next(iter(clients.values()), None) if vlan is None else clients.get(None) or clients.get(vlan)

    def add(self, service: Service) -> None:
        self.services[service.name] = service
        for name in service.order.apart_from:
            self._naming[name][service] = None
        for port in (service.attachment.source, service.attachment.target):
            self._clients[port][service.attachment.vlan] = service

    def remove(self, service: Service) -> None:
        del self.services[service.name]
        for name in set(service.order.apart_from):
            del self._naming[name][service]
            if not self._naming[name]:
                del self._naming[name]
        for port in (service.attachment.source, service.attachment.target):
            del self._clients[port][service.attachment.vlan]

    def save(self, service: Service) -> Future[None]:
        return self._transactions.save("service", service.name, partial(record_of, service))

    def _end_turn(self, name: str) -> None:
        lock = self._turns[name]
        lock.release()
        if not lock.held:
            self._turns.pop(name, None)
