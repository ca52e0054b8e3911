"""The load threshold ϑ that the load-aware algorithms search for."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from itertools import chain

from topology.routing.search.index import Route
from topology.routing.search.problem import Problem


class Thresholds:
    """`values` are the distinct (U(e) + 1) / N(e) that the fibres at both ends leave possible, ascending."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        problem.work.note(len(problem.masks))
        self.loads = [problem.bottleneck((arc,)) if mask else 2.0 for arc, mask in enumerate(problem.masks)]
        exits, needed = problem.index.exits, 2 if problem.wants_pair else 1
        leaving = sorted(self.loads[arc] for arc, _ in exits[problem.source])
        entering = sorted(self.loads[arc ^ 1] for arc, _ in exits[problem.target])
        floor = max(leaving[:needed] + entering[:needed], default=0.0)
        self.values = sorted(load for load in set(self.loads) if floor <= load <= 1)

    def masks(self, theta: float) -> list[int]:
        """Admits the links with (U(e) + 1) / N(e) ≤ ϑ."""
        self._problem.work.note(len(self.loads) // 6)
        return [
            mask if load <= theta else 0 for mask, load in zip(self._problem.masks, self.loads, strict=True)
        ]

    def least(
        self, routes_within: Callable[[float], Sequence[Route] | None], at_least: float = 0.0
    ) -> tuple[float, Sequence[Route]] | None:
        """Bisects for the least ϑ that has routes. It tries the very least first, which often serves."""
        low, high = bisect_left(self.values, at_least), len(self.values)
        best = None
        middle = low
        while low < high:
            if routes := routes_within(self.values[middle]):
                best = max(self.loads[arc] for arc in chain(*routes)), routes
                high = bisect_left(self.values, best[0])
            else:
                low = middle + 1
            middle = (low + high) // 2 if best else high - 1
        return best
