"""The oracle for networks that are too large for exhaustive search."""

from pytest import approx

from tests.topology.routing.networks import using
from topology.routing import Limits, route


def assert_optimal_equals_ilp(reservations, request):
    ours, solver = (
        route(reservations, request),
        route(reservations, using(request, "ilp"), Limits(time_limit=200)),
    )
    assert (ours.blocked, ours.optimal, ours.cost) == (solver.blocked, solver.optimal, approx(solver.cost))
