"""Moves as plans: what a service holds, and a dry run that makes the moves on a copy of the reservations."""

from typing import cast

from ryu_app.control.core import Core
from ryu_app.control.orders import ReoptimizeOrder
from ryu_app.control.service import Arrangement, Service
from ryu_app.control.spectrum import Spectrum
from ryu_app.northbound import shapes
from topology.replanning import Plan, improve
from topology.request import Request


class Rehearsal:
    def __init__(self, core: Core) -> None:
        self.reservations = core.spectrum.reservations.copy()
        self._core = core
        settled = filter(is_settled, core.ledger.all_live())
        self._held = {service: held_by(core.spectrum, service.arrangement) for service in settled}

    async def improve(self, service: Service, order: ReoptimizeOrder) -> list[shapes.Move]:
        if service not in self._held or service.stage != "live":
            return []
        held, request = self._held[service], self._core.spectrum.request_of(service)
        arguments = (self.reservations, request, held.working, held.spare, order.objective)
        plan = await self._core.planner.repair(improve, lambda: arguments)
        if plan is None:
            return []
        plan = cheaper_first(request, plan)
        held.release_in(self.reservations, request)
        plan.reserve_in(self.reservations, request)
        self._held[service] = plan
        return [move_view(service, held, plan)]


def is_settled(service: Service) -> bool:
    """Services that are waiting to be mended, or to revert, are left alone."""
    standby = service.arrangement.standby
    if service.stage != "live" or service.loose or service.arrangement.displaced:
        return False
    if not service.order.wants_backup:
        return service.state != "down"
    as_asked = "shared" if service.order.protection == "shared" else "lit"
    return service.state == "protected" and standby is not None and standby.hold == as_asked


def held_by(spectrum: Spectrum, arrangement: Arrangement) -> Plan:
    standby = arrangement.standby
    spare = spectrum.semilightpath(standby) if standby and standby.hold != "released" else None
    return Plan(spectrum.semilightpath(arrangement.working), spare)


def cheaper_first(request: Request, plan: Plan) -> Plan:
    """Of two dedicated paths the cheaper is the primary, whichever of them is new."""
    if request.protection == "dedicated" and plan.spare and plan.spare.cost < plan.working.cost:
        return Plan(plan.spare, plan.working)
    return plan


def move_view(service: Service, before: Plan, after: Plan) -> shapes.Move:
    return {"name": service.name, "before": _routing(before), "after": _routing(after)}


def _routing(plan: Plan) -> shapes.Routing:
    backup = plan.spare.to_dict() if plan.spare else None
    return cast(shapes.Routing, {"cost": plan.cost, "primary": plan.working.to_dict(), "backup": backup})
