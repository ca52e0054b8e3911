"""`load-cost`: the paper's §4.2."""

from topology.routing.algorithms.min_load import find_two_paths_mincog, no_threshold
from topology.routing.search.auxiliary import g_prime
from topology.routing.search.disjoint import disjoint_routes
from topology.routing.search.lighting import light_all
from topology.routing.search.problem import Outcome, Problem, total_cost
from topology.routing.search.thresholds import Thresholds


def load_cost(problem: Problem) -> Outcome:
    """`min-load`'s threshold, then Suurballe on G_rc: G′'s weights on G_c's links. Liang, §4.2.

    G_rc weighs by averages, so the first phase's pair is kept where it is in fact the cheaper.
    """
    thresholds = Thresholds(problem)
    found = find_two_paths_mincog(problem, thresholds)
    if found is None:
        return no_threshold(problem)
    theta, least_loaded = found
    g_rc = g_prime(problem, thresholds.masks(theta))
    choices = [light_all(problem, routes) for routes in (disjoint_routes(problem, g_rc) or (), least_loaded)]
    return Outcome(min(filter(None, choices), key=total_cost, default=()))
