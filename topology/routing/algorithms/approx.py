"""`approx`: the paper's §3.3."""

from topology.routing.search.auxiliary import g_prime
from topology.routing.search.disjoint import disjoint_routes
from topology.routing.search.lighting import light_all
from topology.routing.search.problem import Outcome, Problem


def approx(problem: Problem) -> Outcome:
    """Suurballe on G′, then the best channels along each route.

    At most twice the optimum, where every node converts fully for no more than any of its fibres costs and
    a fibre's channels cost alike (Theorem 2). Time O(nd + m log n) for the routes. Liang, §3.3.
    """
    routes = disjoint_routes(problem, g_prime(problem, problem.masks))
    # G′ checks conversions one turn at a time, so its routes may have no channels.
    return Outcome(proved=True) if routes is None else Outcome(light_all(problem, routes))
