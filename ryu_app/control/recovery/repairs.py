"""Carries out the policy's remedy for a service that has lost a path, or is away from its primary."""

from dataclasses import replace
from typing import Any

from ryu_app.base.tasks import Scheduler
from ryu_app.control.network.inventory import Inventory
from ryu_app.control.recovery.failover import Failover
from ryu_app.control.services.channels import Channels
from ryu_app.control.services.moves import Mover
from ryu_app.control.services.requests import Requests
from ryu_app.control.services.routing import Routing
from ryu_app.control.services.service import Arrangement, Path, Proof, Service
from topology.answer import Answer, Semilightpath
from topology.checker import check_answer, check_partner
from topology.recovery import Condition, Remedy, Repair, find_repair, remedy_for
from topology.request import Request
from topology.risks import are_disjoint


class Repairs:
    def __init__(
        self,
        scheduler: Scheduler,
        inventory: Inventory,
        channels: Channels,
        requests: Requests,
        routing: Routing,
        mover: Mover,
        failover: Failover,
    ) -> None:
        self._scheduler = scheduler
        self._inventory = inventory
        self._channels = channels
        self._requests = requests
        self._routing = routing
        self._mover = mover
        self._failover = failover

    def is_wanting(self, service: Service) -> bool:
        return bool(service.loose or service.arrangement.displaced or self._remedy(service))

    def wait_to_revert(self, service: Service) -> float | None:
        """Seconds until the primary has been whole for long enough; None if there is nothing to wait for."""
        arrangement = service.arrangement
        primary = arrangement.home or arrangement.primary
        if not arrangement.displaced or not primary.up or service.order.revert_after is None:
            return None
        fibres = [self._inventory.fibre_at[hop.leave] for hop in primary.hops]
        if any(fibre.drained for fibre in fibres):
            return None
        whole_since = max(fibre.changed_at for fibre in fibres)
        return max(0.0, whole_since + service.order.revert_after - self._scheduler.now)

    async def apply_one(self, service: Service) -> bool:
        """Make one improvement. False if there is none to make now."""
        if self._failover.retry(service):
            return True
        if not self._inventory.are_ready(service.end_nodes):
            # Its ends still send on the old paths, so those must stay as they are.
            return False
        if service.loose:
            await self._mover.retire(service)
            return True
        match self._remedy(service):
            case "revert":
                await self._revert(service)
            case "reroute":
                return await self._reroute(service)
            case "reprotect":
                return await self._reprotect(service)
            case "share_again":
                await self._mover.share_again(service)
            case None:
                return False
        return True

    def _remedy(self, service: Service) -> Remedy | None:
        arrangement = service.arrangement
        standby, home = arrangement.standby, arrangement.home
        kept_to_revert_to = arrangement.displaced and home is None
        condition = Condition(
            service.state_of_paths,
            has_own_standby=bool(standby and standby.hold in ("lit", "dark") and not kept_to_revert_to),
            can_revert=bool(home and home.up),
            should_revert=self.wait_to_revert(service) == 0,
        )
        return remedy_for(service.order, condition)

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
            repair = await self._find(service, working, before.standby)
            if service.arrangement is not before or service.state_of_paths != "unprotected":
                return True
            if repair is None or repair.needs_room:
                return bool(repair) and await self._make_room(before.standby)
            assert isinstance(repair.found, Semilightpath)
            beside = self._channels.semilightpath(working)
            check_partner(self._channels.reservations, repair.request, beside, repair.found)
            standby = self._mover.take(service, repair.found, beside=working)
            if before.active == "primary":
                to = replace(before, backup=standby)
            else:
                home = _home_of(service)
                to = replace(before, primary=standby, home=home, displaced=home is not None)
        await self._mover.rearrange(service, to, "reprotected", durable=False)
        return True

    async def _reroute(self, service: Service) -> bool:
        before = service.arrangement
        repair = await self._find(service, None, before.primary, before.backup)
        if service.state_of_paths != "down":
            return True
        if repair is None or repair.needs_room:
            return bool(repair) and await self._make_room(before.primary, before.backup)
        if repair.as_backup and _failed(before.primary):
            # It may not be disjoint from the new backup, so it must not come back.
            return await self._make_room(before.primary)
        answer = repair.found
        assert isinstance(answer, Answer) and answer.primary
        check_answer(self._channels.reservations, repair.request, answer)
        primary = self._mover.take(service, answer.primary)
        backup = self._mover.take(service, answer.backup, beside=primary) if answer.backup else None
        home = _home_of(service)
        to = Arrangement(primary, backup, home=home, displaced=home is not None)
        if repair.as_backup:
            to = replace(service.arrangement, backup=primary, active="backup")
        await self._mover.rearrange(service, to, "rerouted", proof=Proof.of(answer), durable=False)
        return True

    async def _find(self, service: Service, working: Path | None, *old: Path | None) -> Repair | None:
        channels = self._channels

        def arguments() -> tuple[Any, ...]:
            beside = channels.semilightpath(working) if working else None
            failed = [channels.holding(path) for path in _failed(*old)]
            request = self._request_of(service)
            if working is service.arrangement.primary:
                request = request.for_backup()
            return channels.reservations.copy(), request, beside, failed

        repair = await self._routing.repair(find_repair, arguments)
        return repair and repair._replace(request=self._requests.kept_apart(repair.request, service.name))

    def _request_of(self, service: Service) -> Request:
        request, now = self._requests.of(service), self._scheduler.now
        shunned = (node.spec.name for node in self._inventory.nodes.values() if node.shunned_until > now)
        avoid = (
            *request.avoid,
            *(name for name in shunned if name not in (request.source, request.target, *request.via)),
        )
        return request.model_copy(update={"avoid": avoid})

    async def _make_room(self, *old: Path | None) -> bool:
        if failed := _failed(*old):
            await self._mover.give_up(failed)
        return True

    def _are_disjoint(self, path: Path, other: Path) -> bool:
        along = self._channels.semilightpath
        return are_disjoint(along(path), along(other), path.service.order.disjoint)


def _home_of(service: Service) -> Path | None:
    """The primary that a reverting service keeps reserved while another path stands in for it."""
    arrangement = service.arrangement
    if service.order.revert_after is None or arrangement.home:
        return arrangement.home
    going_back = arrangement.displaced or arrangement.active == "primary"
    return arrangement.primary if going_back and arrangement.primary.hold == "lit" else None


def _failed(*paths: Path | None) -> list[Path]:
    return [path for path in paths if path and path.hold != "released" and not path.up]
