"""Moves traffic off a failed fibre. It computes nothing, and leaves the bookkeeping until the devices are told."""

from dataclasses import replace
from functools import partial

from ryu_app.base.tasks import Scheduler
from ryu_app.control.metrics import Histogram
from ryu_app.control.network.inventory import Inventory, LiveFibre
from ryu_app.control.services.changes import Changes
from ryu_app.control.services.paths import Paths
from ryu_app.control.services.registry import Registry
from ryu_app.control.services.service import Lane, Path, Service
from ryu_app.southbound.driver import Driver
from topology.recovery import fails_over

# In an emulation the switches share the controller's processors, and need them until traffic flows again.
# Services that the switches have rescued wait this long too. Any other is still moved at once.
_QUIET = 0.03


class Failover:
    def __init__(
        self,
        scheduler: Scheduler,
        driver: Driver,
        switchovers: Histogram,
        inventory: Inventory,
        registry: Registry,
        paths: Paths,
        changes: Changes,
    ) -> None:
        self._scheduler = scheduler
        self._driver = driver
        self._switchovers = switchovers
        self._inventory = inventory
        self._registry = registry
        self._paths = paths
        self._changes = changes
        self._reasons: dict[Service, str] = {}
        self._claims: set[Lane] = set()
        self._claimants: list[Path] = []
        inventory.fibre_changed.subscribe(self._on_fibre)
        paths.evicted.subscribe(self._on_eviction)

    def retry(self, service: Service) -> bool:
        """For a service whose standby could not be lit when it was needed."""
        switched = self._switch(service)
        self._catch_up()
        return switched

    def _on_fibre(self, fibre: LiveFibre) -> None:
        scheduler, nodes = self._scheduler, self._inventory.nodes
        port_down = not all(nodes[end.node].ports.get(end.number) for end in fibre.span)
        moved, rescued = [], []
        for path in self._paths.on(fibre):
            service, was_up = path.service, path.up
            path.up = False
            if fibre.up:
                self._paths.update_up(path)
            if path.up == was_up or service.stage == "leaving":
                continue
            service.view = None
            if port_down and self._is_rescued(path):
                rescued.append(service)
            elif self._switch(service):
                moved.append(service)
            elif path in (service.arrangement.primary, service.arrangement.backup):
                self._reasons.setdefault(service, "repaired" if path.up else "path_lost")
            elif path is service.arrangement.home:
                self._registry.disturbed.publish(service)
        scheduler.first(self._catch_up)
        if rescued:
            scheduler.first(partial(self._end_detours, rescued, scheduler.now))
        if moved:
            self._time(moved, scheduler.now)
        if moved or rescued:
            scheduler.hold(_QUIET)

    def _on_eviction(self, path: Path) -> None:
        if path.service.stage != "leaving" and path in path.service.arrangement.paths:
            self._reasons.setdefault(path.service, "path_lost")
            self._scheduler.first(self._catch_up)

    def _is_rescued(self, failed: Path) -> bool:
        """Whether the devices have already put this path's traffic on its standby."""
        arrangement = failed.service.arrangement
        standby = arrangement.standby
        if failed is not arrangement.working or failed.service in self._reasons:
            return False
        return standby is not None and standby.up and standby.hold == "lit" and self._driver.rescues(failed)

    def _end_detours(self, services: list[Service], since: float) -> None:
        moved = [service for service in services if self._switch(service)]
        if moved:
            self._time(moved, since)

    def _switch(self, service: Service) -> bool:
        arrangement = service.arrangement
        standby = arrangement.standby
        if standby is None or not fails_over(arrangement.working.up, standby.up):
            return False
        if self._reasons.get(service) == "failover":
            # What the driver had prepared was used a moment ago, by a failure that came with this one.
            self._paths.steer(service)
        if standby.hold != "lit" and not self._claim(standby):
            return False
        self._driver.fail_over(service.attachment)
        displaced = service.order.revert_after is not None and (
            arrangement.active == "primary" or arrangement.home is not None
        )
        service.arrangement = replace(arrangement.switched(), displaced=displaced)
        self._reasons[service] = "failover"
        return True

    def _claim(self, standby: Path) -> bool:
        """First come, first served. A device that is away might cross-connect the channel for someone else."""
        lanes = standby.lanes
        if standby not in self._claimants:
            if not self._claims.isdisjoint(lanes) or not self._inventory.are_ready(standby.nodes):
                return False
            self._claims.update(lanes)
            self._claimants.append(standby)
            self._driver.light(standby, urgent=True)
        return True

    def _catch_up(self) -> None:
        claimants, self._claimants = self._claimants, []
        self._claims.clear()
        for path in claimants:
            self._paths.seize(path)
        if self._reasons:
            # One service at a time, so that the next failure need not wait for them all.
            service = next(iter(self._reasons))
            self._changes.take_up(service, self._reasons.pop(service))
            self._registry.disturbed.publish(service)
            self._scheduler.first(self._catch_up)

    def _time(self, moved: list[Service], since: float) -> None:
        waiting = {node for service in moved for node in service.end_nodes}
        waiting.update(*(path.nodes for path in self._claimants))

        def on_confirmed(node: int) -> None:
            waiting.remove(node)
            if not waiting:
                self._switchovers.observe(self._scheduler.now - since, len(moved))

        for node in list(waiting):
            self._driver.confirmed(node).then(partial(on_confirmed, node))
