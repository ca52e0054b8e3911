"""`ksp-ff`: k shortest paths with first fit, the field's usual unprotected baseline."""

from topology.channels import lowest_channel, starts_in
from topology.routing.search.converters import ANY_CHANNEL
from topology.routing.search.lighting import on_one_channel
from topology.routing.search.problem import Outcome, Problem
from topology.routing.search.segments import costed, stretch_over
from topology.routing.search.shortest import shortest_routes


def ksp_ff(problem: Problem) -> Outcome:
    """The first of the k shortest routes with a channel, or a block, free throughout, on the lowest.

    It never converts, and takes the narrowest mode that reaches.
    """
    masks = problem.masks
    for route in shortest_routes(problem, problem.limits.paths, problem.limits.path_order):
        common = ANY_CHANNEL
        for arc in route:
            common &= masks[arc]
        if not common:
            continue
        if problem.signal is None:
            return Outcome([on_one_channel(problem, route, lowest_channel(common))])
        if (stretch := stretch_over(problem, route)) and (
            starts := starts_in(common, stretch.width - problem.width + 1)
        ):
            return Outcome([costed(problem, route, [lowest_channel(starts)] * len(route), [stretch])])
    return Outcome()
