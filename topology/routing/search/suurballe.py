"""Suurballe's algorithm on the bare fibres, as if conversion were free and unlimited."""

from collections.abc import Iterable
from heapq import heappop, heappush
from math import inf
from typing import NamedTuple

from topology.routing.search.index import Prices, Route
from topology.routing.search.problem import Problem


class BareRoutes(NamedTuple):
    """`tolls` are the dual prices of the arcs and `node_tolls` of the nodes that both routes would like."""

    routes: list[Route]
    weight: float
    tolls: dict[int, float]
    node_tolls: dict[int, float]


def bare_route(problem: Problem, masks: list[int], prices: Prices) -> Route | None:
    distances, via = _search(problem, masks, prices.weights, prices.ahead, {}, {})
    return _trace(problem, via) if distances[problem.target] < inf else None


def bare_routes(problem: Problem, masks: list[int], prices: Prices | None = None) -> BareRoutes | None:
    """The lightest route, or pair of fibre- or node-disjoint routes. It knows nothing of risk groups."""
    weights, _, ahead, _, _ = prices or problem.prices
    head, tail, target = problem.network.head, problem.network.tail, problem.target
    first_distances, via = _search(problem, masks, weights, ahead, {}, {})
    length = first_distances[target]
    if length == inf:
        return None
    first = _trace(problem, via)
    if not problem.wants_pair:
        return BareRoutes([first], length, {}, {})

    residual = masks[:]
    for arc in first:
        residual[arc] = residual[arc ^ 1] = 0
    guide = [max(length - distance, floor) for distance, floor in zip(first_distances, ahead, strict=True)]
    problem.work.note(len(guide) // 4)
    backs = {head[arc]: arc for arc in first[:-1]}
    distances, via = _search(problem, residual, weights, guide, backs, backs if problem.node_disjoint else {})
    second_length = distances[target]
    if second_length == inf:
        return None

    flow = dict.fromkeys(first)
    node = target
    while node != problem.source:
        arc = via[node]
        if arc < 0:
            del flow[~arc]
            node = head[~arc]
            continue
        flow[arc] = None
        if head[arc] != node:
            del flow[backs[head[arc]]]
        node = tail[arc]

    # A node's potential is its distance in the second search, capped where that search stopped.
    potentials = {
        node: min(distances[node], second_length - guide[node]) for node in (problem.source, *backs)
    }
    potentials[target] = second_length
    rises = {arc: max(0.0, potentials[head[arc]] - potentials[tail[arc]] - weights[arc]) for arc in first}
    if problem.node_disjoint:
        node_tolls = {head[arc]: rises[arc] for arc in first[:-1]}
        return BareRoutes(
            untangle(problem, flow), length + second_length, {first[-1]: rises[first[-1]]}, node_tolls
        )
    return BareRoutes(untangle(problem, flow), length + second_length, rises, {})


def untangle(problem: Problem, flow: Iterable[int]) -> list[Route]:
    """Splits a flow into loop-free routes, dropping any fibre that it crosses in both directions."""
    head, tail = problem.network.head, problem.network.tail
    arcs = dict.fromkeys(flow)
    problem.work.note(2 * len(arcs))
    leaving: dict[int, list[int]] = {}
    for arc in reversed(arcs):
        if arc ^ 1 not in arcs:
            leaving.setdefault(tail[arc], []).append(arc)
    routes = []
    for _ in range(2 if problem.wants_pair else 1):
        node = problem.source
        last_exit = {}
        while node != problem.target:
            last_exit[node] = leaving[node].pop()
            node = head[last_exit[node]]
        route = [last_exit[problem.source]]
        while head[route[-1]] != problem.target:
            route.append(last_exit[head[route[-1]]])
        routes.append(tuple(route))
    return routes


def _search(
    problem: Problem,
    masks: list[int],
    weights: list[float],
    guide: list[float],
    backs: dict[int, int],
    occupied: dict[int, int],
) -> tuple[list[float], list[int]]:
    """A* that may also undo the arc `backs[node]`, and must on coming to an `occupied` node."""
    exits, tail, target = problem.index.exits, problem.network.tail, problem.target
    distances = [inf] * len(exits)
    via = [0] * len(exits)
    done = [False] * len(exits)
    distances[problem.source] = 0.0
    heap = [(0.0, 0.0, problem.source)]
    steps = 4 + len(exits) // 32
    while heap:
        node = heappop(heap)[2]
        if done[node]:
            continue
        if node == target:
            break
        done[node] = True
        distance = distances[node]
        steps += 2 + len(exits[node])
        for arc, head in exits[node]:
            if masks[arc]:
                further = distance + weights[arc]
                if head in occupied:
                    further -= weights[occupied[head]]
                    head = tail[occupied[head]]
                if further < distances[head] and not done[head]:
                    distances[head], via[head] = further, arc
                    heappush(heap, (further + guide[head], guide[head], head))
        if node in backs:
            arc = backs[node]
            further, head = distance - weights[arc], tail[arc]
            if further < distances[head] and not done[head]:
                distances[head], via[head] = further, ~arc
                heappush(heap, (further + guide[head], guide[head], head))
    problem.work.note(steps)
    return distances, via


def _trace(problem: Problem, via: list[int]) -> Route:
    route = [via[problem.target]]
    while (node := problem.network.tail[route[-1]]) != problem.source:
        route.append(via[node])
    return tuple(reversed(route))
