"""Routes on an auxiliary graph that are loop-free and as far apart as the request asks."""

from itertools import chain

from topology.routing.search.auxiliary import AuxiliaryGraph, find_two_paths
from topology.routing.search.index import Prices, Route
from topology.routing.search.problem import Problem
from topology.routing.search.suurballe import bare_route, bare_routes, untangle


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
