"""`ksp-ff`: k shortest paths with first fit, the field's usual unprotected baseline."""

from heapq import heappop, heappush
from typing import NamedTuple

from topology.answer import Stretch
from topology.channels import lowest_channel, starts_in, strides_for
from topology.routing.search.converters import ANY_CHANNEL
from topology.routing.search.index import Route
from topology.routing.search.lighting import on_one_channel
from topology.routing.search.problem import Outcome, Problem
from topology.routing.search.segments import costed
from topology.routing.search.suurballe import bare_route

_MOST_CACHED_ROUTES = 100_000


class Choice(NamedTuple):
    """`strides` are those of `strides_for`."""

    route: Route
    width: int
    strides: tuple[int, ...]
    cost: float


def ksp_ff(problem: Problem) -> Outcome:
    """The first of the k shortest routes with a channel, or a block, free throughout, on the lowest.

    It never converts, and takes the narrowest mode that reaches.
    """
    masks = problem.masks
    for route in _shortest_routes(problem):
        common = ANY_CHANNEL
        for arc in route:
            common &= masks[arc]
        if not common:
            continue
        if problem.signal is None:
            return Outcome([on_one_channel(problem, route, lowest_channel(common))])
        if (stretch := _stretch_over(problem, route)) and (
            starts := starts_in(common, stretch.width - problem.width + 1)
        ):
            return Outcome([costed(problem, route, [lowest_channel(starts)] * len(route), [stretch])])
    return Outcome()


def choices(problem: Problem) -> list[Choice]:
    """For a caller that fits them itself. All of a fibre's channels must cost alike."""
    found = []
    for route in _shortest_routes(problem):
        if problem.signal is None:
            found.append(Choice(route, 1, (), on_one_channel(problem, route, 1).cost))
        elif stretch := _stretch_over(problem, route):
            cost = costed(problem, route, [1] * len(route), [stretch]).cost
            found.append(Choice(route, stretch.width, strides_for(stretch.width), cost))
    return found


def _shortest_routes(problem: Problem) -> list[Route]:
    """They depend on the topology alone, so they are found once."""
    cache, limits = problem.index.shortest_routes, problem.limits
    closed = frozenset((*problem.avoided, *problem.reservations.excluded))
    key = (
        problem.source,
        problem.target,
        problem.request.bidirectional,
        closed,
        limits.paths,
        limits.path_order,
    )
    routes = cache.get(key)
    if routes is None:
        if len(cache) * limits.paths >= _MOST_CACHED_ROUTES:
            cache.clear()
        routes = cache[key] = _by_yen(problem)
    return routes


def _stretch_over(problem: Problem, route: Route) -> Stretch | None:
    """The narrowest single segment that reaches along the whole route."""
    signal = problem.signal
    assert signal
    for (width, km, noise, mode), lengths, noises in zip(
        signal.formats, signal.lengths, signal.noises, strict=True
    ):
        if sum([lengths[arc] for arc in route]) <= km and sum([noises[arc] for arc in route]) <= noise:
            return Stretch(len(route), mode, width)
    return None


def _by_yen(problem: Problem) -> list[Route]:
    """Yen's algorithm, with Lawler's partition: each candidate is the best for its beginning and bans."""
    network, prices = problem.network, problem.index.prices(problem.target)
    if problem.limits.path_order == "hops":
        # A hop outweighs any route's whole cost, which then breaks ties.
        hop = 1 + sum(prices.weights)
        prices = prices._replace(weights=[hop + weight for weight in prices.weights])
    topology = problem.opened(problem.bare_masks())
    candidates: list[tuple[float, int, Route, int, Route]] = []

    def add_best(beginning: Route, banned: Route) -> None:
        masks = problem.without((), topology)
        for arc in banned:
            masks[arc] = 0
        for arc in beginning:
            for other, _ in problem.index.exits[network.tail[arc]]:
                if other != arc:
                    masks[other] = 0
        if route := bare_route(problem, masks, prices):
            length = sum(prices.weights[arc] for arc in route)
            heappush(candidates, (length, len(route), route, len(beginning), banned))

    routes: list[Route] = []
    add_best((), ())
    while candidates:
        _, _, route, fixed, banned = heappop(candidates)
        routes.append(route)
        if len(routes) == problem.limits.paths:
            break
        for place in range(fixed, len(route)):
            add_best(route[:place], (*banned, route[place]))
    return routes
