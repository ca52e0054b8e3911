"""What a service does when a path fails or returns. The controller and the simulator both follow this.

They differ only in how they carry it out: one on switches, step by step, and the other at once.
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from topology.answer import Answer, Semilightpath
from topology.request import Request
from topology.reservations import Holding, Reservations
from topology.routing import Limits, route_afresh, route_partner

State = Literal["protected", "unprotected", "down"]
Remedy = Literal["revert", "reroute", "reprotect", "share_again"]


class Condition(NamedTuple):
    """`has_own_standby`: no other backup may join the standby's channels, and nothing needs it to be so.

    A reverting service may have a whole primary to go back to (`can_revert`), or have waited long enough for
    it (`should_revert`).
    """

    state: State
    has_own_standby: bool = False
    can_revert: bool = False
    should_revert: bool = False


class Repair(NamedTuple):
    """A new standby, or the answer to `request` for a service that is down.

    With `needs_room` it takes channels of the failed paths, which must be given up first. An answer `as_backup`
    does not pass the service's `via`.
    """

    request: Request
    found: Semilightpath | Answer
    needs_room: bool
    as_backup: bool = False


def state_of(working_up: bool, standby_up: bool) -> State:
    return "down" if not working_up else "protected" if standby_up else "unprotected"


def fails_over(working_up: bool, standby_up: bool) -> bool:
    """The first response. A shared standby becomes the service's own, and its other sharers lose theirs."""
    return standby_up and not working_up


def remedy_for(request: Request, condition: Condition) -> Remedy | None:
    """The next thing to try for a service, once any failover is done. None if it has all that it can."""
    state = condition.state
    if condition.should_revert or (condition.can_revert and state == "down"):
        return "revert"
    if state == "down":
        return None if request.protection == "none" else "reroute"
    if state == "unprotected":
        return "reprotect" if request.wants_backup else None
    return "share_again" if request.protection == "shared" and condition.has_own_standby else None


def urgency(state: State) -> int:
    """A sort key: services with no path get the first choice of channels."""
    return state != "down"


def find_repair(
    reservations: Reservations,
    request: Request,
    working: Semilightpath | None,
    failed: Sequence[Holding],
    limits: Limits,
) -> Repair | None:
    """A standby for `working` or, with none, a fresh route. `reservations` is left as it was.

    The `failed` paths stay reserved, so that a repair of the fibre brings them back, unless only their
    channels make a new path possible.
    """
    if repair := _search(reservations, request, working, limits, needs_room=False):
        return repair
    if not failed:
        return None
    for holding in failed:
        holding.release_in(reservations)
    try:
        return _search(reservations, request, working, limits, needs_room=True)
    finally:
        for holding in failed:
            holding.reserve_in(reservations)


def _search(
    reservations: Reservations,
    request: Request,
    working: Semilightpath | None,
    limits: Limits,
    needs_room: bool,
) -> Repair | None:
    if working:
        standby = route_partner(reservations, request, working, limits)
        return Repair(request, standby, needs_room) if standby else None
    answered, answer = route_afresh(reservations, request, limits)
    if not answer.primary and request.via and request.wants_backup:
        answered, answer = route_afresh(reservations, answered.for_backup(), limits)
        return Repair(answered, answer, needs_room, as_backup=True) if answer.primary else None
    return Repair(answered, answer, needs_room) if answer.primary else None
