"""The load threshold ϑ that the load-aware algorithms search for."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from copy import copy
from itertools import chain

from topology.routing.search.index import Route
from topology.routing.search.problem import Problem


class Thresholds:
    """`values` are the distinct (U(e) + width) / N(e) that the fibres at both ends leave possible, ascending.

    `loads` are those of the narrowest block.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._widths = sorted({each.width for each in problem.signal.formats}) if problem.signal else [1]
        problem.work.note(len(problem.masks) * len(self._widths))
        self._by_width = [
            [problem.bottleneck((arc,), width) if mask else 2.0 for arc, mask in enumerate(problem.masks)]
            for width in self._widths
        ]
        self.loads = self._by_width[0]
        exits, needed = problem.index.exits, 2 if problem.wants_pair else 1
        leaving = sorted(self.loads[arc] for arc, _ in exits[problem.source])
        entering = sorted(self.loads[arc ^ 1] for arc, _ in exits[problem.target])
        floor = max(leaving[:needed] + entering[:needed], default=0.0)
        self.values = sorted(load for load in set(chain(*self._by_width)) if floor <= load <= 1)

    def within(self, theta: float) -> Problem:
        """The problem in which no block takes its fibre's load above ϑ. It goes with `masks`."""
        if len(self._widths) == 1:
            return self._problem
        narrowed = copy(self._problem)
        narrowed.widest, narrowed.offers = [0] * len(self.loads), []
        for width, loads in zip(self._widths, self._by_width, strict=True):
            narrowed.widest = [
                width if load <= theta else less for load, less in zip(loads, narrowed.widest, strict=True)
            ]
        return narrowed

    def masks(self, theta: float) -> list[int]:
        """Admits the links with (U(e) + width) / N(e) ≤ ϑ."""
        self._problem.work.note(len(self.loads) // 6)
        return [
            mask if load <= theta else 0 for mask, load in zip(self._problem.masks, self.loads, strict=True)
        ]

    def least(
        self,
        routes_within: Callable[[float], Sequence[Route] | None],
        at_least: float = 0.0,
        load: Callable[[], float] | None = None,
    ) -> tuple[float, Sequence[Route]] | None:
        """Bisects for the least ϑ that has routes. It tries the very least first, which often serves.

        `load` gives that of the routes last found, where they take more than the narrowest blocks.
        """
        low, high = bisect_left(self.values, at_least), len(self.values)
        best = None
        middle = low
        while low < high:
            if routes := routes_within(self.values[middle]):
                best = load() if load else max(self.loads[arc] for arc in chain(*routes)), routes
                high = bisect_left(self.values, best[0])
            else:
                low = middle + 1
            middle = (low + high) // 2 if best else high - 1
        return best
