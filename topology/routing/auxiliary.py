"""§3.3.1's auxiliary graph G′ and §3.3.2's Find_Two_Paths. G_c and G_rc are G′ with other weights."""

from heapq import heappop, heappush
from math import inf
from typing import NamedTuple

from topology.routing.index import Route
from topology.routing.problem import Problem

_SOURCE = -1
"""The paper's s′."""


class AuxiliaryGraph(NamedTuple):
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
    omega, tiers, ahead = problem.prices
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
    last, distances, before = _shortest_path(problem, graph, {}, [], 0.0)
    if last == _SOURCE:
        return []
    first = [last]
    while (arc := before[first[-1]]) != _SOURCE:
        first.append(arc)
    first.reverse()
    if not problem.wants_pair:
        return [tuple(first)]

    e_2 = {arc: before[arc] for arc in first}
    arc, _, second_before = _shortest_path(problem, graph, e_2, distances, distances[last])
    if arc == _SOURCE:
        return []
    # Where the second path ran backwards along the first (E_intersect), the two swap their tails.
    after = {previous: arc for arc, previous in e_2.items()}
    starts = [first[0]]
    while arc != _SOURCE:
        previous = second_before[arc]
        if previous == _SOURCE:
            starts.append(arc)
        elif arc not in e_2:
            after[previous] = arc
        elif e_2.get(previous) != arc:
            after[previous] = first[first.index(arc) + 1]
        arc = previous
    head, paths = problem.network.head, []
    for arc in starts:
        path = [arc]
        while head[arc] != problem.target:
            arc = after[arc]
            path.append(arc)
        paths.append(tuple(path))
    return paths


def _shortest_path(
    problem: Problem, graph: AuxiliaryGraph, e_2: dict[int, int], first_distances: list[float], length: float
) -> tuple[int, list[float], list[int]]:
    """A* over the edge-nodes v_in^e, with the links of the first path reversed and their weights negated.

    `e_2` gives each arc of the first path the one before it. Returns the last arc, the distances and
    each edge-node's predecessor.
    """
    masks, omega, ahead, weigh_turns = graph
    exits, heads, converters = problem.index.exits, problem.network.head, problem.converters
    source, target, work = problem.source, problem.target, problem.work
    distances = [inf] * len(masks)
    before = [_SOURCE] * len(masks)
    done = set()
    heap = []
    for arc, head in exits[source]:
        if masks[arc] and arc not in e_2:
            distances[arc] = omega[arc]
            guide = max(ahead[head], length - first_distances[arc]) if e_2 else ahead[head]
            heappush(heap, (omega[arc] + guide, guide, arc))
    steps, allowed = 6 + len(masks) // 64, work.patience
    while heap:
        arc = heappop(heap)[2]
        if arc in done:
            continue
        node = heads[arc]
        if node == target:
            work.note(steps)
            return arc, distances, before
        done.add(arc)
        steps += 3 + len(exits[node])
        if steps > allowed:
            break
        distance, incoming, converter = distances[arc], masks[arc], converters[node]
        count = incoming.bit_count()
        for onward, head in exits[node]:
            outgoing = masks[onward]
            if not outgoing or head == source or onward ^ 1 == arc:
                continue
            further = distance + omega[onward]
            if onward in e_2:
                # That link is reversed, so the only way on is back over the first path's turn into it.
                further += first_distances[e_2[onward]] - first_distances[onward]
                onward = e_2[onward]
            if further >= distances[onward] or onward in done:
                continue
            if converter is None:
                if not incoming & outgoing:
                    continue
            elif converter.full:
                if weigh_turns:
                    staying = (incoming & outgoing).bit_count() / (count * outgoing.bit_count())
                    further += converter.cost * (1.0 - staying)
            elif (mean := converter.mean_cost(incoming, outgoing, work)) is None:
                continue
            elif weigh_turns:
                further += mean
            if further < distances[onward]:
                distances[onward] = further
                before[onward] = arc
                guide = ahead[heads[onward]]
                if e_2 and length - first_distances[onward] > guide:
                    guide = length - first_distances[onward]
                heappush(heap, (further + guide, guide, onward))
        if arc in e_2 and (back := e_2[arc]) != _SOURCE and back not in done:
            further = distance - first_distances[arc] + first_distances[back]
            if further < distances[back]:
                distances[back] = further
                before[back] = arc
                guide = length - first_distances[back]
                heappush(heap, (further + guide, guide, back))
    work.note(steps)
    return _SOURCE, distances, before
