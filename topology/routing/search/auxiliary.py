"""§3.3.1's auxiliary graph G′ and §3.3.2's Find_Two_Paths. G_c and G_rc are G′ with other weights."""

from dataclasses import dataclass
from heapq import heappop, heappush
from itertools import pairwise
from math import inf

from topology.routing.search.index import Route
from topology.routing.search.problem import Problem

_SETTLED = -inf
"""Stands for a distance that is final, so that rounding can never lower it again."""


@dataclass(slots=True)
class AuxiliaryGraph:
    """The edge-node graph, never built: arc e stands for the edge-nodes u_out^e and v_in^e.

    `omega[e]` weighs the link between the two. A turn, the link from v_in^e to v_out^e′, exists where some
    conversion allows it, and weighs their mean cost, or nothing without `weigh_turns`. `ahead` guides A*.
    """

    masks: list[int]
    omega: list[float]
    ahead: list[float]
    weigh_turns: bool


def g_prime(problem: Problem, masks: list[int]) -> AuxiliaryGraph:
    """A link weighs the mean cost of its free channels."""
    omega, tiers, ahead, _, _ = problem.prices
    if tiers:
        omega = omega[:]
        for arc, levels in tiers.items():
            problem.work.note(2 + len(levels))
            if free := masks[arc]:
                omega[arc] += (
                    sum(more * (free & tier).bit_count() for more, tier in levels) / free.bit_count()
                )
    return AuxiliaryGraph(masks, omega, ahead, True)


def find_two_paths(problem: Problem, graph: AuxiliaryGraph) -> list[Route]:
    """The lightest two edge-disjoint paths from s′ to t″ (one, if no backup is wanted), or nothing.

    In G they may loop, or cross one fibre in opposite directions.
    """
    first, settled = _shortest_path(problem, graph, (), {})
    if not (first and problem.wants_pair):
        return [first] if first else []
    second, _ = _shortest_path(problem, graph, first, settled)
    if not second:
        return []
    if set(first).isdisjoint(second):
        return [first, second]
    # Where the second path ran backwards along the first (E_intersect), the two swap their tails.
    along_first = dict(pairwise(first))
    after = dict(along_first)
    for previous, arc in pairwise(second):
        if along_first.get(arc) != previous:
            after[previous] = along_first.get(arc, arc)
    paths = [[first[0]], [second[0]]]
    for path in paths:
        while problem.network.head[path[-1]] != problem.target:
            path.append(after[path[-1]])
    return [tuple(path) for path in paths]


def _shortest_path(
    problem: Problem, graph: AuxiliaryGraph, e_2: Route, earlier: dict[int, float]
) -> tuple[Route, dict[int, float]]:
    """A* over the edge-nodes v_in^e, with the first path `e_2` reversed and its weights negated.

    Returns the edge-nodes passed, and the distances of all that it settled. The `earlier` search's distances
    sharpen the guide, which keeps it consistent across the negative weights.
    """
    masks, omega, ahead, weigh_turns = graph.masks, graph.omega, graph.ahead, graph.weigh_turns
    turns, heads, converters = problem.index.turns, problem.network.head, problem.converters
    source, target, work = problem.source, problem.target, problem.work
    length = earlier[e_2[-1]] if e_2 else 0.0
    distances = [inf] * len(masks)
    settled: dict[int, float] = {}
    before: dict[int, int] = {}
    heap: list[tuple[float, int]] = []
    for arc, head in problem.index.exits[source]:
        if masks[arc] and arc not in e_2:
            distances[arc] = omega[arc]
            heappush(heap, (length if arc in earlier else omega[arc] + ahead[head], arc))
    steps, allowed = 6 + len(masks) // 64, work.patience
    while heap:
        arc = heappop(heap)[1]
        node = heads[arc]
        if arc in settled or node == source:
            continue
        distance = settled[arc] = distances[arc]
        if node == target:
            work.note(steps)
            path = [arc]
            while arc in before:
                arc = before[arc]
                path.append(arc)
            return tuple(path[::-1]), settled
        steps += 4 + len(turns[arc])
        if steps > allowed:
            break
        distances[arc] = _SETTLED
        incoming, converter = masks[arc], converters[node]
        for onward, head in turns[arc]:
            further = distance + omega[onward]
            outgoing = masks[onward]
            if onward not in earlier:
                guide = ahead[head]
            else:
                if onward in e_2:
                    # That link is reversed, so the only way on is back over the first path's turn into it.
                    back = e_2[e_2.index(onward) - 1]
                    further += earlier[back] - earlier[onward]
                    onward = back
                guide = length - earlier[onward]
            if further >= distances[onward] or not outgoing:
                continue
            if converter is None:
                if not incoming & outgoing:
                    continue
            elif converter.full:
                if weigh_turns:
                    pairs = incoming.bit_count() * outgoing.bit_count()
                    further += converter.cost * (1.0 - (incoming & outgoing).bit_count() / pairs)
            elif (mean := converter.mean_cost(incoming, outgoing, work)) is None:
                continue
            elif weigh_turns:
                further += mean
            if further < distances[onward]:
                distances[onward] = further
                before[onward] = arc
                heappush(heap, (further + guide, onward))
        if arc in e_2 and arc != e_2[0]:
            back = e_2[e_2.index(arc) - 1]
            further = distance - earlier[arc] + earlier[back]
            if further < distances[back]:
                distances[back] = further
                before[back] = arc
                heappush(heap, (further + length - earlier[back], back))
    work.note(steps)
    return (), settled
