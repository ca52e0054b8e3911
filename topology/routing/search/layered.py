"""The cheapest single semilightpath: A* on the channel-layered graph, a whole mask of channels at a time."""

from collections.abc import Iterator
from heapq import heappop, heappush
from math import inf
from typing import Any

from topology.answer import Semilightpath
from topology.routing.search.blocks import Blocks
from topology.routing.search.converters import ANY_CHANNEL, Converter, Levels
from topology.routing.search.index import Prices, Route
from topology.routing.search.lighting import light
from topology.routing.search.problem import Problem
from topology.routing.search.segments import Trail, walks
from topology.routing.search.waypoints import in_stages, out_of_stages

_Label = tuple[float, float, int, float, int, int, bool, int, Trail]
"""Bound, guide, order, cost, node, channels, whether it has just arrived, guarded nodes passed, and trail."""


def cheapest_route(
    problem: Problem, masks: list[int], prices: Prices | None = None, cutoff: float = inf
) -> tuple[float, Route] | None:
    """The cost and route of the cheapest semilightpath below `cutoff`. May raise OutOfWork.

    The shortest walk may pass a node twice to reach a converter. Such nodes are then guarded against a
    second visit and the search is repeated, which is exact, and exponential only in the guarded nodes.
    """
    prices, guarded = prices or problem.prices, 0
    if problem.via:
        staged = cheapest_route(*in_stages(problem, masks, prices), cutoff)
        return staged and (staged[0], out_of_stages(problem, staged[1]))
    head, twins, size = problem.network.head, problem.twins, problem.stage_size
    blocks = Blocks(problem, masks, prices) if problem.signal else None
    while True:
        if blocks:
            labels = walks(problem, blocks, prices.scale, cutoff, guarded)
        else:
            ends = (problem.source, problem.target)
            labels = _labels(problem, masks, prices, problem.converters, ends, cutoff, guarded)
        found = next(labels, None)
        if found is None:
            return None
        cost, trail = found
        route = []
        seen = twice = 0
        while trail:
            arc, trail = trail
            route.append(arc)
            twice |= seen & twins << head[arc] % size
            seen |= twins << head[arc] % size
        if not twice:
            return cost, tuple(reversed(route))
        guarded |= twice


def cheapest_path(problem: Problem, masks: list[int], cutoff: float = inf) -> Semilightpath | None:
    found = cheapest_route(problem, masks, cutoff=cutoff)
    return None if found is None else light(problem, found[1])


def costs_to_go(problem: Problem, masks: list[int], prices: Prices, cutoff: float) -> dict[int, Levels]:
    """For each node, the cost of the cheapest walk on to the target, by the channel of arrival.

    It leaves out whatever no walk from the source passes for less than `cutoff`.
    """
    problem.work.spend(len(masks) // 8)
    turned = Prices(_turned(prices.weights), prices.tiers, problem.index.prices(problem.source).ahead)
    converters = problem.converters_backwards()
    record: dict[int, Levels] = {}
    ends = (problem.target, problem.source)
    for _ in _labels(problem, _turned(masks), turned, converters, ends, cutoff, 0, record):
        pass
    return record


def _turned(by_arc: list[Any]) -> list[Any]:
    turned = by_arc[:]
    turned[::2], turned[1::2] = by_arc[1::2], by_arc[::2]
    return turned


def _labels(
    problem: Problem,
    masks: list[int],
    prices: Prices,
    converters: list[Converter | None],
    ends: tuple[int, int],
    cutoff: float,
    guarded: int,
    record: dict[int, Levels] | None = None,
) -> Iterator[tuple[float, Trail]]:
    """Yields the walks that reach the far end, cheapest first.

    A label is a cost and the channels that have it. One that has just `arrived` may still convert.
    """
    start, end = ends
    weights, tiers, ahead, _, _ = prices
    exits, work = problem.index.exits, problem.work
    closed = [0] * len(exits)
    past_guards = _PastGuards() if guarded else None
    heap: list[_Label] = [(0.0, 0.0, 0, 0.0, start, ANY_CHANNEL, False, 0, ())]
    closed[start] = ANY_CHANNEL
    order = 0
    steps, allowed = 4 + len(exits) // 128, work.left()
    while heap:
        _, guide, _, cost, node, mask, arrived, passed, trail = heappop(heap)
        steps += 2
        if steps > allowed:
            work.spend(steps)
        converter = converters[node]
        if arrived or (trail and converter and converter.full):
            known = closed[node]
            if passed and past_guards:
                known, looks = past_guards.close(node, passed, mask, known)
                steps += looks
            else:
                closed[node] = known | mask
            if not (mask := mask & ~known):
                continue
            if node == end:
                work.spend(steps)
                yield cost, trail
                steps, allowed = 0, work.left()
                continue
            if arrived and converter and not (known and converter.full):
                for more, reached in converter.spread(mask, work):
                    if (bound := cost + more + guide) < cutoff:
                        order += 1
                        steps += 1
                        heappush(
                            heap, (bound, guide, order, cost + more, node, reached, False, passed, trail)
                        )
                if not converter.full:
                    allowed = work.left()
        if record is not None:
            record.setdefault(node, []).append((cost, mask))
        for arc, head in exits[node]:
            steps += 1
            usable = mask & masks[arc]
            if not (usable and (usable := usable & ~closed[head])):
                continue
            further, guide = cost + weights[arc], ahead[head]
            if further + guide >= cutoff or (passed and passed >> head & 1):
                continue
            now_passed = passed | guarded & problem.twins << head % problem.stage_size if guarded else 0
            order += 1
            label = (further + guide, guide, order, further, head, usable, True, now_passed, (arc, trail))
            if arc in tiers:
                steps += len(tiers[arc])
                order = _push_by_tier(heap, label, tiers[arc], cutoff)
            else:
                heappush(heap, label)
    work.spend(steps)


def _push_by_tier(heap: list[_Label], label: _Label, tiers: Levels, cutoff: float) -> int:
    """Splits a label where its fibre's channels differ in cost. Returns the last order that it used."""
    _, guide, order, cost, node, mask, arrived, passed, trail = label
    for more, tier in tiers:
        if tier & mask and (bound := cost + more + guide) < cutoff:
            order += 1
            heappush(heap, (bound, guide, order, cost + more, node, tier & mask, arrived, passed, trail))
    return order


class _PastGuards:
    """What walks through guarded nodes have closed. One closes a channel only to walks that passed them too."""

    def __init__(self) -> None:
        self._closed: dict[int, list[tuple[int, int]]] = {}

    def close(self, node: int, passed: int, mask: int, known: int) -> tuple[int, int]:
        """The channels that were closed to this walk already, and the steps taken to find them."""
        earlier = self._closed.setdefault(node, [])
        steps = len(earlier) // 4
        for their_guards, their_mask in earlier:
            if not their_guards & ~passed:
                known |= their_mask
        if mask & ~known:
            earlier.append((passed, mask & ~known))
        return known, steps
