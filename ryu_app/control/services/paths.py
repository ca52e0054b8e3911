"""How each path is held. It keeps the reserved channels and the devices in step with that."""

from collections import defaultdict
from collections.abc import Collection

from ryu_app.base.tasks import Scheduler
from ryu_app.base.topic import Topic
from ryu_app.control.network.inventory import Inventory, LiveFibre
from ryu_app.control.services.channels import Channels
from ryu_app.control.services.service import Hold, Lane, Path, Service
from ryu_app.southbound.driver import Driver
from ryu_app.southbound.optics import Hops, Steering
from topology.errors import Conflict


class Paths:
    """`evicted` names each shared backup that has lost its channels to a sharer."""

    def __init__(
        self, scheduler: Scheduler, driver: Driver, inventory: Inventory, channels: Channels
    ) -> None:
        self.channels_freed: Topic[[]] = Topic()
        self.evicted: Topic[[Path]] = Topic()
        self._scheduler = scheduler
        self._driver = driver
        self._inventory = inventory
        self._channels = channels
        self._on_fibre: dict[LiveFibre, dict[Path, None]] = {}
        self._sharers: dict[Lane, dict[Path, None]] = defaultdict(dict)
        self._released_at: dict[Lane, float] = {}

    def on(self, fibre: LiveFibre) -> Collection[Path]:
        return self._on_fibre.get(fibre, ())

    def fibres_of(self, path: Path) -> list[LiveFibre]:
        return [self._inventory.fibre_at[hop.leave] for hop in path.hops]

    def restore(self, service: Service) -> None:
        self._driver.attach(service.attachment)
        for path in service.paths:
            if path.hold != "released":
                self._channels.restore(path)
            self._enter(path)
        self.steer(service)

    def take(self, path: Path, guarding: Path | None = None) -> None:
        """Reserve a new path, dark, or shared if it is `guarding` a working path."""
        path.hold, path.guards = ("shared", guarding.hops) if guarding else ("dark", ())
        self._channels.reserve(path)
        self._enter(path)

    def rest_left(self, paths: list[Path]) -> float:
        rest = self._driver.rest_time
        released = (self._released_at.get(lane, -rest) for path in paths for lane in path.lanes)
        return max(released, default=-rest) + rest - self._scheduler.now

    def set_hold(self, path: Path, hold: Hold, guards: Hops = ()) -> None:
        """Change how a path is held, or raise Conflict and change nothing."""
        before = path.hold, path.guards
        if {hold, path.hold} - {"lit", "dark"} and path.hold != "released":
            self._channels.release(path)
            path.hold, path.guards = hold, guards
            try:
                if hold != "released":
                    self._channels.reserve(path)
            except Conflict:
                path.hold, path.guards = before
                self._channels.reserve(path)
                raise
            if hold in ("shared", "released"):
                if before[0] != "shared":
                    self._released_at |= dict.fromkeys(path.lanes, self._scheduler.now)
                self.channels_freed.publish()
            if "shared" in (hold, before[0]):
                self._index_sharing(path)
        path.hold = hold
        self.update_up(path)
        (self._driver.light if hold == "lit" else self._driver.darken)(path)

    def seize(self, path: Path) -> None:
        """Make a standby's channels its own and light it. Those who shared them lose their backups."""
        lanes = path.lanes if path.hold == "shared" else []
        for rival in {other: None for lane in lanes for other in self._sharers[lane] if other is not path}:
            self.set_hold(rival, "released")
            self.evicted.publish(rival)
        self.set_hold(path, "lit")

    def discard(self, path: Path) -> None:
        self.set_hold(path, "released")
        self._driver.discard(path)
        for fibre in self.fibres_of(path):
            del self._on_fibre[fibre][path]
            fibre.users -= 1
            if not fibre.users:
                del self._on_fibre[fibre]

    def update_up(self, path: Path) -> None:
        path.up = path.hold != "released" and all(fibre.up for fibre in self.fibres_of(path))

    def steer(self, service: Service) -> None:
        """Bring the service's ends into line with its arrangement."""
        service.view = None
        working, standby = service.arrangement.working, service.arrangement.standby
        now = on_failure = None
        if service.stage != "leaving" and working.hold == "lit":
            spare = standby.hops if standby and standby.hold == "lit" else None
            now = Steering(working.hops, spare, standby_failed=working.up and not (standby and standby.up))
        if standby:
            left = working.hops if working.hold == "lit" else None
            on_failure = Steering(standby.hops, left, standby_failed=True)
        self._driver.steer(service.attachment, now, on_failure)

    def _enter(self, path: Path) -> None:
        for fibre in self.fibres_of(path):
            self._on_fibre.setdefault(fibre, {})[path] = None
            fibre.users += 1
        if path.hold == "shared":
            self._index_sharing(path)
        self.update_up(path)
        self._driver.prepare(path)
        if path.hold == "lit":
            self._driver.light(path)

    def _index_sharing(self, path: Path) -> None:
        for lane in path.lanes:
            if path.hold == "shared":
                self._sharers[lane][path] = None
            else:
                del self._sharers[lane][path]
