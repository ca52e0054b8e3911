"""What to do for a service that has lost a path, or is away from its primary."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ryu_app.control.core import Core
from ryu_app.control.failover import Failover
from ryu_app.control.mover import SETTLE, Mover
from ryu_app.control.service import Arrangement, Path, Proof, Service
from topology.answer import Answer, Semilightpath
from topology.checker import check_answer, check_partner
from topology.request import Request
from topology.reservations import Reservations
from topology.risks import are_disjoint
from topology.routing import route_afresh, route_partner


class Remedies:
    def __init__(self, core: Core, failover: Failover, mover: Mover) -> None:
        self._core = core
        self._spectrum = core.spectrum
        self._failover = failover
        self._mover = mover

    def is_wanting(self, service: Service) -> bool:
        if service.loose or service.arrangement.displaced:
            return True
        if service.state == "down":
            return service.order.protection != "none"
        return service.order.wants_backup and (service.state != "protected" or _could_share(service))

    def wait_to_revert(self, service: Service) -> float | None:
        """Seconds until the primary has been whole for long enough; None if there is nothing to wait for."""
        arrangement = service.arrangement
        primary = arrangement.home or arrangement.primary
        if not arrangement.displaced or not primary.up or service.order.revert_after is None:
            return None
        links = [self._core.inventory.link_at[hop.leave] for hop in primary.hops]
        if any(link.drained for link in links):
            return None
        whole_since = max(link.changed_at for link in links)
        return max(0.0, whole_since + service.order.revert_after - self._core.scheduler.now)

    async def apply_one(self, service: Service) -> bool:
        """Make one improvement. False if there is none to make now."""
        if self._failover.retry(service):
            return True
        if not all(self._core.inventory.switches[dpid].synced for dpid in service.end_dpids):
            # Its ends still send on the old paths, so those must stay as they are.
            return False
        if service.loose:
            await self._mover.retire(service)
            return True
        arrangement = service.arrangement
        home_is_up = bool(arrangement.home and arrangement.home.up)
        if self.wait_to_revert(service) == 0 or (home_is_up and service.state == "down"):
            await self._revert(service)
            return True
        if service.state == "down":
            return service.order.protection != "none" and await self._reroute(service)
        if service.order.wants_backup and service.state == "unprotected":
            return await self._reprotect(service)
        return _could_share(service) and await self._share_again(service)

    async def _revert(self, service: Service) -> None:
        before = service.arrangement
        primary = before.home or before.primary
        others = [path for path in (before.backup, before.primary) if path and path is not primary]
        fitting = [
            path for path in others if service.order.wants_backup and self._are_disjoint(primary, path)
        ]
        backup = max(fitting, key=lambda path: path.up, default=None)
        await self._mover.rearrange(service, Arrangement(primary, backup), "reverted", durable=False)

    async def _reprotect(self, service: Service) -> bool:
        before = service.arrangement
        working, home = before.working, before.home
        if home and home.up and self._are_disjoint(home, working):
            to = Arrangement(home, working, "backup", displaced=True)
        else:
            request = self._spectrum.request_of(service)
            lightpath = await self._partner(request, working)
            if service.arrangement is not before or service.state != "unprotected":
                return True
            if lightpath is None:
                failed = _expendable(before.standby)
                return bool(failed and await self._partner(request, working, failed)) and await self._give_up(
                    failed
                )
            check_partner(
                self._spectrum.reservations, request, self._spectrum.semilightpath(working), lightpath
            )
            standby = self._mover.take(service, lightpath, beside=working)
            if before.active == "primary":
                to = replace(before, backup=standby)
            else:
                home = _home_of(service)
                to = replace(before, primary=standby, home=home, displaced=home is not None)
        await self._mover.rearrange(service, to, "reprotected", durable=False)
        return True

    async def _reroute(self, service: Service) -> bool:
        before = service.arrangement
        request, answer = await self._fresh_route(service)
        if service.state != "down":
            return True
        if answer.primary is None:
            failed = _expendable(before.primary, before.backup)
            found = failed and (await self._fresh_route(service, failed))[1].primary
            return bool(found) and await self._give_up(failed)
        check_answer(self._spectrum.reservations, request, answer)
        primary = self._mover.take(service, answer.primary)
        backup = self._mover.take(service, answer.backup, beside=primary) if answer.backup else None
        home = _home_of(service)
        to = Arrangement(primary, backup, home=home, displaced=home is not None)
        await self._mover.rearrange(service, to, "rerouted", proof=Proof.of(answer), durable=False)
        return True

    async def _give_up(self, failed: list[Path]) -> bool:
        """Release failed paths whose channels on whole fibres are what a new path needs."""
        service, ledger = failed[0].service, self._core.ledger
        if any(path.up for path in failed):
            return True
        await self._mover.darken(failed)
        for path in failed:
            if not path.up:
                ledger.set_hold(path, "released")
            elif path.hold == "dark":
                ledger.set_hold(path, "lit")
        # A primary that was given up is no longer there to revert to.
        if service.arrangement.primary.hold == "released" and not service.arrangement.home:
            service.arrangement = replace(service.arrangement, displaced=False)
        ledger.refresh(service)
        ledger.save(service)
        return True

    async def _share_again(self, service: Service) -> bool:
        """A shared service's standby is its own for as long as it carried traffic, and no longer."""
        before, ledger = service.arrangement, self._core.ledger
        await self._core.installer.settled(service.end_dpids)
        await self._core.scheduler.sleep(SETTLE)
        if service.arrangement is before and before.standby:
            await self._mover.darken([before.standby])
            if service.arrangement is before:
                ledger.set_hold(before.standby, "shared", before.working.hops)
                self._core.changed(service, "reprotected")
        return True

    async def _partner(
        self, request: Request, working: Path, without: Sequence[Path] = ()
    ) -> Semilightpath | None:
        def arguments() -> tuple[Any, ...]:
            return self._reservations_less(without), request, self._spectrum.semilightpath(working)

        return await self._core.planner.repair(route_partner, arguments)

    async def _fresh_route(self, service: Service, without: Sequence[Path] = ()) -> tuple[Request, Answer]:
        request = self._spectrum.request_of(service)
        return await self._core.planner.repair(
            route_afresh, lambda: (self._reservations_less(without), request)
        )

    def _reservations_less(self, paths: Sequence[Path]) -> Reservations:
        reservations = self._spectrum.reservations.copy()
        for path in paths:
            if path.hold != "released":
                self._spectrum.release_in(reservations, path)
        return reservations

    def _are_disjoint(self, path: Path, other: Path) -> bool:
        along = self._spectrum.semilightpath
        return are_disjoint(along(path), along(other), path.service.order.disjoint)


def _home_of(service: Service) -> Path | None:
    """The primary that a reverting service keeps reserved while another path stands in for it."""
    arrangement = service.arrangement
    if service.order.revert_after is None or arrangement.home:
        return arrangement.home
    going_back = arrangement.displaced or arrangement.active == "primary"
    return arrangement.primary if going_back and arrangement.primary.hold == "lit" else None


def _expendable(*paths: Path | None) -> list[Path]:
    return [path for path in paths if path and path.hold != "released" and not path.up]


def _could_share(service: Service) -> bool:
    arrangement = service.arrangement
    standby = arrangement.standby
    if service.order.protection != "shared" or standby is None or standby.hold not in ("lit", "dark"):
        return False
    return standby.up and not (arrangement.displaced and arrangement.home is None)
