"""Every route that can be lit, cheapest first."""

from collections.abc import Callable, Iterator
from heapq import heappop, heappush
from math import inf

from topology.routing.search.converters import ANY_CHANNEL, Levels
from topology.routing.search.index import Prices, Route
from topology.routing.search.lighting import along_arc, through_node
from topology.routing.search.problem import Problem


class Ranking:
    """A best-first search over loop-free beginnings of routes, each with what its channels cost so far.

    `to_go` (see `costs_to_go`) makes the search far narrower than `prices.ahead` alone. `floor` is never
    above the cost of the route in hand or of any yet to come, even after OutOfWork.
    """

    def __init__(
        self, problem: Problem, masks: list[int], prices: Prices, to_go: dict[int, Levels] | None = None
    ) -> None:
        self.floor = 0.0
        self._problem = problem
        self._masks = masks
        self._prices = prices
        self._to_go = to_go

    def below(self, cutoff: Callable[[], float]) -> Iterator[Route]:
        problem, masks, work = self._problem, self._masks, self._problem.work
        weights, tiers, ahead = self._prices
        heap: list[tuple[float, float, Route, float, int, int, Levels]]
        heap = [(0.0, 0.0, (), 0.0, problem.source, 1 << problem.source, [(0.0, ANY_CHANNEL)])]
        while heap and heap[0][0] < (ceiling := cutoff()):
            self.floor, _, route, weight, node, visited, levels = heappop(heap)
            if node == problem.target:
                yield route
                continue
            if route:
                levels = through_node(levels, problem.converters[node], work)
            work.spend(6 + 3 * len(problem.index.exits[node]))
            for arc, head in problem.index.exits[node]:
                further = weight + weights[arc]
                if not masks[arc] or visited >> head & 1 or further + ahead[head] >= ceiling:
                    continue
                if onward := along_arc(levels, masks[arc], tiers.get(arc), work):
                    rest = self._rest(head, onward)
                    if further + rest < ceiling:
                        longer = (*route, arc)
                        heappush(
                            heap, (further + rest, rest, longer, further, head, visited | 1 << head, onward)
                        )
        self.floor = inf

    def _rest(self, node: int, levels: Levels) -> float:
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
