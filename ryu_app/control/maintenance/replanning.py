"""Moves one healthy service to the paths that a planning function finds for it."""

from collections.abc import Callable
from typing import Any, cast

from ryu_app.control.services.channels import Channels
from ryu_app.control.services.moves import Mover
from ryu_app.control.services.requests import Requests
from ryu_app.control.services.routing import Routing
from ryu_app.control.services.service import Arrangement, Service
from ryu_app.northbound import shapes
from topology.answer import Answer
from topology.checker import check_answer, check_partner
from topology.errors import Conflict, Unavailable
from topology.replanning import Plan
from topology.request import Request
from topology.risks import are_disjoint


class Replanner:
    def __init__(self, channels: Channels, requests: Requests, routing: Routing, mover: Mover) -> None:
        self._requests = requests
        self._channels = channels
        self._routing = routing
        self._mover = mover

    async def move(
        self, service: Service, planning: Callable[..., Plan | None], *how: str
    ) -> list[shapes.Move]:
        before = service.arrangement

        def arguments() -> tuple[Any, ...]:
            held = held_by(self._channels, before)
            return (
                self._channels.reservations.copy(),
                self._requests.of(service),
                held.working,
                held.spare,
                *how,
            )

        plan = await self._routing.repair(planning, arguments)
        if plan is None:
            return []
        held, request = held_by(self._channels, before), self._requests.of(service)
        if service.arrangement is not before:
            raise Unavailable("a failure overtook the move")
        self._check(request.for_backup(), held, plan)
        working = before.working if plan.working == held.working else self._mover.take(service, plan.working)
        spare = before.standby if held.spare else None
        if plan.spare and plan.spare != held.spare:
            spare = self._mover.take(service, plan.spare, beside=working)
        ordered = cheaper_first(request, plan)
        if spare and spare.up and ordered is not plan:
            working, spare, plan = spare, working, ordered
        to = Arrangement(working, spare)
        if spare and not request.is_passed_by(plan.working.nodes):
            to = Arrangement(spare, working, "backup")
        await self._mover.rearrange(service, to, "moved", durable=True)
        return [move_view(service, held, plan)]

    def _check(self, request: Request, held: Plan, plan: Plan) -> None:
        reservations = self._channels.reservations
        if plan.working != held.working:
            alone = Answer(
                request.source, request.target, request.algorithm, plan.working, cost=plan.working.cost
            )
            check_answer(reservations, request.model_copy(update={"protection": "none"}), alone)
        if plan.spare and plan.spare != held.spare:
            check_partner(reservations, request, plan.working, plan.spare)
        elif plan.spare and not are_disjoint(plan.working, plan.spare, request.disjoint):
            raise Conflict("the new working path is not disjoint from the backup")


def is_settled(service: Service) -> bool:
    """Services that are waiting to be mended, or to revert, are left alone."""
    standby = service.arrangement.standby
    if service.stage != "live" or service.loose or service.arrangement.displaced:
        return False
    if not service.order.wants_backup:
        return service.state_of_paths != "down"
    as_asked = "shared" if service.order.protection == "shared" else "lit"
    return service.state_of_paths == "protected" and standby is not None and standby.hold == as_asked


def held_by(channels: Channels, arrangement: Arrangement) -> Plan:
    standby = arrangement.standby
    spare = channels.semilightpath(standby) if standby and standby.hold != "released" else None
    return Plan(channels.semilightpath(arrangement.working), spare)


def cheaper_first(request: Request, plan: Plan) -> Plan:
    """Of two dedicated paths the primary is the cheaper, or the one that passes `via`, whichever is new."""
    if request.protection != "dedicated" or plan.spare is None:
        return plan
    if not request.is_passed_by(plan.working.nodes) or (
        not request.via and plan.spare.cost < plan.working.cost
    ):
        return Plan(plan.spare, plan.working)
    return plan


def move_view(service: Service, before: Plan, after: Plan) -> shapes.Move:
    return {"name": service.name, "before": _routing(before), "after": _routing(after)}


def _routing(plan: Plan) -> shapes.Routing:
    backup = plan.spare.to_dict() if plan.spare else None
    return cast(shapes.Routing, {"cost": plan.cost, "primary": plan.working.to_dict(), "backup": backup})
