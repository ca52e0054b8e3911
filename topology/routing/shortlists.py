"""For a caller that meets one request very often: its routes, listed once, for single paths that never convert.

All of a fibre's channels must cost alike.
"""

from contextlib import suppress
from math import inf
from typing import NamedTuple

from topology.channels import strides_for
from topology.request import Request
from topology.reservations import Reservations
from topology.routing.algorithms.compact import under_tariff
from topology.routing.search.index import Prices, Route
from topology.routing.search.limits import Limits, OutOfWork, Work
from topology.routing.search.problem import Problem
from topology.routing.search.ranking import Ranking
from topology.routing.search.segments import stretch_over
from topology.routing.search.shortest import shortest_routes
from topology.routing.search.tariff import LOOSE_EDGE, TOP_OF_BAND, unit_prices

Choice = tuple[Route, int, tuple[int, ...], float]
"""A route, its width, that width's `strides_for`, and its cost."""

_LONGEST_LIST = 40


class Shortlist(NamedTuple):
    """The routes that take the fewest channels, in that order. Every other takes at least `floor`."""

    choices: list[Choice]
    floor: float

    def cheapest(self, free: list[int], capacity: int) -> tuple[Choice, int] | None:
        """What `compact` takes, and its first channel; None where only a search could tell."""
        best, found, units, slope = self.floor, None, unit_prices(capacity), TOP_OF_BAND / capacity
        for choice in self.choices:
            arcs, width, strides, _ = choice
            if width * len(arcs) >= best:
                break
            starts, base = -1, 0.0
            for arc in arcs:
                starts &= free[arc]
                base += units[free[arc].bit_count()]
            if (base := base * width) >= best:
                continue
            for stride in strides:
                starts &= starts >> stride
            # Within a run of starts both edges are loose on every fibre, so one of its ends is cheaper.
            starts &= ~(starts << 1 & starts >> 1)
            while starts:
                below = (starts & -starts).bit_length() - 2
                if (price := base + slope * below) >= best:
                    break
                starts &= starts - 1
                edges = (2 << width | 1) << below
                for arc in arcs:
                    price += LOOSE_EDGE * (free[arc] & edges).bit_count()
                if price < best:
                    best, found = price, (choice, below + 1)
        return found


def first_fit_choices(reservations: Reservations, request: Request, limits: Limits) -> list[Choice]:
    """What `ksp-ff` tries, in order."""
    problem = Problem(reservations, request, limits, Work(limits.work))
    routes = shortest_routes(problem, limits.paths, limits.path_order)
    return [choice for route in routes if (choice := _choice(problem, route))]


def compact_shortlist(empty: Reservations, request: Request, limits: Limits) -> Shortlist:
    asked = Problem(empty, request, limits, Work(limits.work))
    problem = under_tariff(asked)
    assert problem.signal
    problem.tariff = None
    ranking = Ranking(problem, problem.masks, Prices(problem.signal.weights, {}, problem.prices.ahead))
    choices: list[Choice] = []
    with suppress(OutOfWork):
        for route in ranking.below(lambda: inf):
            if len(choices) == _LONGEST_LIST:
                break
            choices += filter(None, [_choice(asked, route)])
    return Shortlist(choices, ranking.floor)


def _choice(problem: Problem, route: Route) -> Choice | None:
    width = 1
    if problem.signal:
        if (stretch := stretch_over(problem, route)) is None:
            return None
        width = stretch.width
    cost = 0.0
    for arc in route:
        cost += width * problem.index.weights[arc]
    return route, width, strides_for(width), cost
