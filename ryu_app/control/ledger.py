"""Who holds what: names, client ports and channels. It keeps the wanted rules in step with them."""

from collections import defaultdict
from collections.abc import AsyncIterator, Callable, Collection
from contextlib import asynccontextmanager
from functools import partial

from ryu_app.control.inventory import Inventory, Link
from ryu_app.control.journal import Journal
from ryu_app.control.records import record_of
from ryu_app.control.service import Hold, Lane, Path, Service
from ryu_app.control.spectrum import Spectrum
from ryu_app.openflow.installer import Installer
from ryu_app.openflow.rules import End, Hop, Turning, end_rules, path_rules, turns_back
from ryu_app.tasks import Future, Lock, Scheduler
from topology.errors import Conflict, Unknown, suggestion

# A released channel rests this long, so that its last frames cannot reach its next holder's client.
_REST = 0.05


class Ledger:
    def __init__(
        self,
        scheduler: Scheduler,
        installer: Installer,
        journal: Journal,
        inventory: Inventory,
        spectrum: Spectrum,
        switches_turn: bool,
    ) -> None:
        self.services: dict[str, Service] = {}
        self.on_release: Callable[[], None] = lambda: None
        self._scheduler = scheduler
        self._installer = installer
        self._journal = journal
        self._inventory = inventory
        self._spectrum = spectrum
        self._switches_turn = switches_turn
        self._turns: dict[str, Lock] = defaultdict(Lock)
        self._clients: dict[End, dict[int | None, Service]] = defaultdict(dict)
        self._paths_at: dict[End, dict[Path, None]] = defaultdict(dict)
        self._sharers: dict[Lane, dict[Path, None]] = defaultdict(dict)
        self._released_at: dict[Lane, float] = {}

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
    async def turn(self, name: str) -> AsyncIterator[None]:
        """Operations on one service take turns. Only a failover goes ahead of them."""
        lock = self._turns[name]
        try:
            async with lock:
                yield
        finally:
            if not lock.held:
                del self._turns[name]

    def has_clients(self, port: End) -> bool:
        return bool(self._clients.get(port))

    def rival_at(self, port: End, vlan: int | None) -> Service | None:
        """The service, if any, that stands in the way of taking this port or this VLAN on it."""
        clients = self._clients.get(port, {})
        return next(iter(clients.values()), None) if vlan is None else clients.get(None) or clients.get(vlan)

    def paths_on(self, link: Link) -> Collection[Path]:
        return self._paths_at.get(min(link.ends), ())

    def sharers_of(self, path: Path) -> list[Path]:
        others = {other: None for lane in path.lanes for other in self._sharers.get(lane, ())}
        return [other for other in others if other is not path]

    def add(self, service: Service) -> None:
        self.services[service.name] = service
        for port in (service.attachment.source, service.attachment.target):
            self._clients[port][service.attachment.vlan] = service

    def restore(self, service: Service) -> None:
        self.add(service)
        for path in service.paths:
            if path.hold != "released":
                self._spectrum.restore(path)
            self._enter(path)
        self.refresh(service)

    def remove(self, service: Service) -> None:
        for path in service.paths:
            self.discard(path)
        del self.services[service.name]
        for port in (service.attachment.source, service.attachment.target):
            del self._clients[port][service.attachment.vlan]

    def save(self, service: Service) -> Future[None]:
        return self._journal.save("service", service.name, partial(record_of, service))

    def take(self, path: Path, guarding: Path | None = None) -> None:
        """Reserve a new path, dark, or shared if it is `guarding` a working path."""
        path.hold, path.guards = ("shared", guarding.hops) if guarding else ("dark", ())
        self._spectrum.reserve(path)
        self._enter(path)

    def rest_left(self, paths: list[Path]) -> float:
        released = (self._released_at.get(lane, -_REST) for path in paths for lane in path.lanes)
        return max(released, default=-_REST) + _REST - self._scheduler.now

    def set_hold(self, path: Path, hold: Hold, guards: tuple[Hop, ...] = ()) -> None:
        """Change how a path is held, or raise Conflict and change nothing."""
        before = path.hold, path.guards
        if {hold, path.hold} - {"lit", "dark"} and path.hold != "released":
            self._spectrum.release(path)
            path.hold, path.guards = hold, guards
            try:
                if hold != "released":
                    self._spectrum.reserve(path)
            except Conflict:
                path.hold, path.guards = before
                self._spectrum.reserve(path)
                raise
            if hold in ("shared", "released"):
                if before[0] != "shared":
                    self._released_at |= dict.fromkeys(path.lanes, self._scheduler.now)
                self.on_release()
            if "shared" in (hold, before[0]):
                self._index_sharing(path)
        path.hold = hold
        self.update_up(path)
        self._installer.assign(path, path.rules if hold == "lit" else {})

    def discard(self, path: Path) -> None:
        self.set_hold(path, "released")
        for hop in path.hops:
            self._paths_at[min(hop.leave, hop.enter)].pop(path, None)

    def update_up(self, path: Path) -> None:
        link_at = self._inventory.link_at
        path.up = path.hold != "released" and all(link_at[hop.leave].up for hop in path.hops)

    def refresh(self, service: Service) -> None:
        """Bring the service's add rules into line with its arrangement."""
        service.view, service.failover_rules = None, {}
        working, standby = service.arrangement.working, service.arrangement.standby
        attachment, turning = service.attachment, self._turning(service)
        rules = {}
        if service.stage != "leaving" and working.hold == "lit":
            spare = standby.hops if standby and standby.hold == "lit" else None
            just_left = working.up and not (standby and standby.up)
            rules = end_rules(attachment, working.hops, spare, turning, just_left)
        if standby:
            left = working.hops if working.hold == "lit" else None
            service.failover_rules = end_rules(attachment, standby.hops, left, turning, just_left=True)
        self._installer.assign(service, rules)

    def rewrite_rules_at(self, dpid: int) -> None:
        """A switch has gained or lost fast-failover groups."""
        links = {link for end, link in self._inventory.link_at.items() if end.dpid == dpid}
        for path in {path for link in links for path in self.paths_on(link)}:
            self._write_rules(path)
            self.refresh(path.service)

    def _enter(self, path: Path) -> None:
        for hop in path.hops:
            self._paths_at[min(hop.leave, hop.enter)][path] = None
        if path.hold == "shared":
            self._index_sharing(path)
        self.update_up(path)
        self._write_rules(path)

    def _write_rules(self, path: Path) -> None:
        turning = self._turning(path.service)
        path.rules = path_rules(path.service.attachment, path.hops, turning)
        path.turns_back = turns_back(path.hops, turning)
        if path.hold == "lit":
            self._installer.assign(path, path.rules)

    def _index_sharing(self, path: Path) -> None:
        for lane in path.lanes:
            if path.hold == "shared":
                self._sharers[lane][path] = None
            else:
                del self._sharers[lane][path]

    def _turning(self, service: Service) -> Turning:
        turns = self._switches_turn and service.order.protection == "dedicated"
        return self._inventory.with_groups if turns else None
