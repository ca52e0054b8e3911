"""Moves traffic off a failed fibre. It computes nothing, and leaves the bookkeeping until the rules are sent."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from ryu_app.control.core import Core
from ryu_app.control.inventory import Link
from ryu_app.control.service import Lane, Path, Service

# In an emulation the switches share the controller's processors, and need them until traffic flows again.
# Services that the switches have rescued wait this long too. Any other is still moved at once.
_QUIET = 0.03


class Failover:
    def __init__(self, core: Core) -> None:
        self.needs_care: Callable[[Service], None] = lambda service: None
        self._core = core
        self._reasons: dict[Service, str] = {}
        self._claims: set[Lane] = set()
        self._claimants: list[Path] = []

    def on_link(self, link: Link) -> None:
        core, moved = self._core, []
        switches = core.inventory.switches
        port_down = not all(switches[end.dpid].ports.get(end.port) for end in link.ends)
        turned_back = []
        for path in core.ledger.paths_on(link):
            service, was_up = path.service, path.up
            path.up = False
            if link.up:
                core.ledger.update_up(path)
            if path.up == was_up or service.stage == "leaving":
                continue
            service.view = None
            if port_down and self._is_turned_back(path):
                turned_back.append(service)
            elif self._switch(service):
                moved.append(service)
            elif path in (service.arrangement.primary, service.arrangement.backup):
                self._reasons.setdefault(service, "repaired" if path.up else "path_lost")
            elif path is service.arrangement.home:
                self.needs_care(service)
        core.scheduler.first(self._catch_up)
        if turned_back:
            core.scheduler.first(partial(self._end_detours, turned_back, core.scheduler.now))
        if moved:
            self._time(moved, core.scheduler.now)
        if moved or turned_back:
            core.scheduler.hold(_QUIET)

    def retry(self, service: Service) -> bool:
        """For a service whose standby could not be lit when it was needed."""
        switched = self._switch(service)
        self._catch_up()
        return switched

    def light(self, path: Path) -> None:
        """Make a standby's channels its own and cross-connect it. Those who shared them lose their backups."""
        ledger = self._core.ledger
        for rival in ledger.sharers_of(path) if path.hold == "shared" else ():
            ledger.set_hold(rival, "released")
            if rival.service.stage != "leaving" and rival in rival.service.arrangement.paths:
                self._reasons.setdefault(rival.service, "path_lost")
        ledger.set_hold(path, "lit")
        self._core.scheduler.first(self._catch_up)

    def _is_turned_back(self, failed: Path) -> bool:
        """Whether the switches have already put this path's traffic on its standby."""
        arrangement = failed.service.arrangement
        standby = arrangement.standby
        if not failed.turns_back or failed is not arrangement.working or failed.service in self._reasons:
            return False
        return standby is not None and standby.up and standby.hold == "lit"

    def _end_detours(self, services: list[Service], since: float) -> None:
        moved = [service for service in services if self._switch(service)]
        if moved:
            self._time(moved, since)

    def _switch(self, service: Service) -> bool:
        arrangement = service.arrangement
        standby = arrangement.standby
        if arrangement.working.up or standby is None or not standby.up:
            return False
        if self._reasons.get(service) == "failover":
            # Its prepared rules were used a moment ago, by a failure that came with this one.
            self._core.ledger.refresh(service)
        if standby.hold != "lit" and not self._claim(standby):
            return False
        self._core.installer.assign(service, service.failover_rules, urgent=True)
        displaced = service.order.revert_after is not None and (
            arrangement.active == "primary" or arrangement.home is not None
        )
        service.arrangement = replace(arrangement.switched(), displaced=displaced)
        self._reasons[service] = "failover"
        return True

    def _claim(self, standby: Path) -> bool:
        """First come, first served. A switch that is away might cross-connect the channel for someone else."""
        switches, lanes = self._core.inventory.switches, standby.lanes
        if standby not in self._claimants:
            if not self._claims.isdisjoint(lanes) or not all(switches[dpid].synced for dpid in standby.dpids):
                return False
            self._claims.update(lanes)
            self._claimants.append(standby)
            self._core.installer.assign(standby, standby.rules, urgent=True)
        return True

    def _catch_up(self) -> None:
        claimants, self._claimants = self._claimants, []
        self._claims.clear()
        for path in claimants:
            self.light(path)
        if self._reasons:
            # One service at a time, so that the next failure need not wait for them all.
            service = next(iter(self._reasons))
            self._core.changed(service, self._reasons.pop(service))
            self.needs_care(service)
            self._core.scheduler.first(self._catch_up)

    def _time(self, moved: list[Service], since: float) -> None:
        core = self._core
        waiting = {dpid for service in moved for dpid in service.end_dpids}
        waiting.update(*(path.dpids for path in self._claimants))

        def on_confirmed(dpid: int) -> None:
            waiting.remove(dpid)
            if not waiting:
                core.metrics.switchover.observe(core.scheduler.now - since, len(moved))

        for dpid in list(waiting):
            core.installer.confirmed(dpid).then(partial(on_confirmed, dpid))
