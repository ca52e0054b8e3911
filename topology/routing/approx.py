"""`approx`: the paper's §3.3."""

from itertools import chain

from topology.routing.auxiliary import AuxiliaryGraph, find_two_paths, g_prime
from topology.routing.index import Prices, Route
from topology.routing.lighting import light_all
from topology.routing.problem import Outcome, Problem
from topology.routing.suurballe import bare_route, bare_routes, untangle


def approx(problem: Problem) -> Outcome:
    """Suurballe on G′, then the best channels along each route.

    At most twice the optimum, where every node converts fully for no more than any of its fibres costs and
    a fibre's channels cost alike (Theorem 2). Time O(nd + m log n) for the routes. Liang, §3.3.
    """
    routes = disjoint_routes(problem, g_prime(problem, problem.masks))
    # G′ checks conversions one turn at a time, so its routes may have no channels.
    return Outcome(proved=True) if routes is None else Outcome(light_all(problem, routes))


def disjoint_routes(problem: Problem, graph: AuxiliaryGraph) -> list[Route] | None:
    """Find_Two_Paths, made loop-free and disjoint. None if there are no such routes; empty if it gives up."""
    routes = find_two_paths(problem, graph)
    if not routes:
        return None
    head, arcs = problem.network.head, sum(routes, ())
    if len({head[arc] for arc in arcs}) + len(routes) <= len(arcs):
        loops = any(len({head[arc] for arc in route}) < len(route) for route in routes)
        if loops or len({arc >> 1 for arc in arcs}) < len(arcs):
            routes = untangle(problem, arcs)
    if (problem.node_disjoint or problem.srlg_disjoint) and not problem.are_apart(routes):
        return _moved_apart(problem, graph, routes)
    return routes


def _moved_apart(problem: Problem, graph: AuxiliaryGraph, routes: list[Route]) -> list[Route] | None:
    """G′ can express neither a shared node nor a shared risk group, so this works on the links alone."""
    prices = Prices(graph.omega, {}, graph.ahead)
    if problem.node_disjoint:
        if (bare := bare_routes(problem, graph.masks, prices)) is None:
            return None
        routes = bare.routes
        if problem.are_apart(routes):
            return routes
    pairs = [
        [kept, partner]
        for kept in routes
        if (partner := bare_route(problem, problem.without(problem.risks(kept), graph.masks), prices))
    ]
    return min(pairs, key=lambda pair: sum(graph.omega[arc] for arc in chain(*pair)), default=[])
