"""Every route that can be lit, cheapest first."""

from collections.abc import Callable, Iterator
from heapq import heappop, heappush
from math import inf
from typing import Any

from topology.routing.search.blocks import Beam, Blocks
from topology.routing.search.converters import ANY_CHANNEL, Levels
from topology.routing.search.index import Prices, Route
from topology.routing.search.layered import costs_to_go
from topology.routing.search.lighting import along_arc, through_node
from topology.routing.search.problem import Problem
from topology.routing.search.waypoints import in_stages, out_of_stages


class Ranking:
    """A best-first search over loop-free beginnings of routes, each with what its channels cost so far.

    Given a `ceiling` that no cutoff will pass, it first searches back from the target, which makes it far narrower
    than `prices.ahead` alone. `floor` is never above the cost of the route in hand or of any yet to come, even
    after OutOfWork.
    """

    def __init__(
        self, problem: Problem, masks: list[int], prices: Prices, ceiling: float | None = None
    ) -> None:
        self.floor = 0.0
        self._asked = problem
        if problem.via:
            problem, masks, prices = in_stages(problem, masks, prices)
        self._problem = problem
        self._masks = masks
        self._prices = prices
        self._light = (_InSegments if problem.signal else _OnChannels)(problem, masks, prices, ceiling)

    def below(self, cutoff: Callable[[], float]) -> Iterator[Route]:
        problem, masks, work = self._problem, self._masks, self._problem.work
        light: Any = self._light
        weights, ahead = self._prices.weights, self._prices.ahead
        heap: list[tuple[float, float, Route, float, int, int, Any]]
        heap = [(0.0, 0.0, (), 0.0, problem.source, 1 << problem.source, light.at_source)]
        while heap and heap[0][0] < (ceiling := cutoff()):
            self.floor, _, route, weight, node, visited, state = heappop(heap)
            if node == problem.target:
                yield out_of_stages(self._asked, route) if self._asked.via else route
                continue
            if route:
                state = light.through(state, node)
            work.spend(6 + 3 * len(problem.index.exits[node]))
            for arc, head in problem.index.exits[node]:
                further = weight + weights[arc]
                if not masks[arc] or visited >> head & 1 or further + ahead[head] >= ceiling:
                    continue
                if onward := light.along(state, arc):
                    rest = light.rest(head, onward, further)
                    if further + rest < ceiling:
                        longer, passed = (*route, arc), visited | problem.twins << head % problem.stage_size
                        heappush(heap, (further + rest, rest, longer, further, head, passed, onward))
        self.floor = inf


class _OnChannels:
    """A route's state is what each channel costs beyond the route's weight."""

    def __init__(self, problem: Problem, masks: list[int], prices: Prices, ceiling: float | None) -> None:
        self.at_source: Levels = [(0.0, ANY_CHANNEL)]
        self._problem, self._masks, self._prices = problem, masks, prices
        self._to_go = None if ceiling is None else costs_to_go(problem, masks, prices, ceiling)

    def through(self, levels: Levels, node: int) -> Levels:
        return through_node(levels, self._problem.converters[node], self._problem.work)

    def along(self, levels: Levels, arc: int) -> Levels:
        return along_arc(levels, self._masks[arc], self._prices.tiers.get(arc), self._problem.work)

    def rest(self, node: int, levels: Levels, _: float) -> float:
        if self._to_go is None:
            return levels[0][0] + self._prices.ahead[node]
        least = inf
        to_go = self._to_go.get(node, ())
        self._problem.work.note(len(levels) * len(to_go) // 6)
        for cost, mask in levels:
            for rest, channels in to_go:
                if mask & channels:
                    least = min(least, cost + rest)
                    break
        return least


class _InSegments:
    """A route's state is its beams."""

    def __init__(self, problem: Problem, masks: list[int], prices: Prices, ceiling: float | None) -> None:
        self._problem = problem
        blocks = self._blocks = Blocks(problem, masks, prices)
        self.at_source = blocks.afresh(0.0)
        if ceiling is None:
            self._guide = blocks.signal.guide(problem.target, problem.index.exits, problem.work)
        else:
            self._guide = blocks.guide(ceiling)

    def through(self, beams: list[Beam], node: int) -> list[Beam]:
        renewed = min(map(self._blocks.ended, beams)) + self._blocks.regeneration(node)
        if renewed == inf:
            return beams
        return [beam for beam in beams if beam[0] < renewed] + self._blocks.afresh(renewed)

    def along(self, beams: list[Beam], arc: int) -> list[Beam]:
        self._problem.work.spend(len(beams))
        return self._blocks.along(beams, arc)

    def rest(self, node: int, beams: list[Beam], weight: float) -> float:
        formats, least = self._blocks.signal.formats, inf
        for beam in beams:
            cost, (_, place, _, km, noise) = self._blocks.ended(beam), beam
            for rest, more_km, more_noise in self._guide.onward[place][node]:
                if km + more_km <= formats[place].km and noise + more_noise <= formats[place].noise:
                    least = min(least, cost + rest)
                    break
        return least - weight
