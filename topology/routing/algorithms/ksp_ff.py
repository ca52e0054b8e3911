"""`ksp-ff`: k shortest paths with first fit, the field's usual unprotected baseline."""

from heapq import heappop, heappush

from topology.answer import Semilightpath, Stretch
from topology.channels import lowest_channel, starts_in
from topology.routing.search.converters import ANY_CHANNEL
from topology.routing.search.index import Route
from topology.routing.search.lighting import on_one_channel
from topology.routing.search.problem import Outcome, Problem
from topology.routing.search.segments import costed
from topology.routing.search.suurballe import bare_route

K = 5
_MOST_CACHED_PAIRS = 20_000


def ksp_ff(problem: Problem) -> Outcome:
    """The first of the K shortest routes with a channel free throughout, on the lowest. Never converts."""
    cache = problem.index.shortest_routes
    closed = frozenset((*problem.avoided, *problem.reservations.excluded))
    key = (problem.source, problem.target, problem.request.bidirectional, closed)
    routes = cache.get(key)
    if routes is None:
        if len(cache) >= _MOST_CACHED_PAIRS:
            cache.clear()
        routes = cache[key] = _shortest_routes(problem)
    masks = problem.masks
    for route in routes:
        common = ANY_CHANNEL
        for arc in route:
            common &= masks[arc]
        if common and problem.signal is None:
            return Outcome([on_one_channel(problem, route, lowest_channel(common))])
        if common and (path := _in_one_segment(problem, route, common)):
            return Outcome([path])
    return Outcome()


def _in_one_segment(problem: Problem, route: Route, starts: int) -> Semilightpath | None:
    """In the narrowest format that reaches."""
    signal = problem.signal
    assert signal
    for (width, km, noise, mode), lengths, noises in zip(
        signal.formats, signal.lengths, signal.noises, strict=True
    ):
        if sum([lengths[arc] for arc in route]) <= km and sum([noises[arc] for arc in route]) <= noise:
            if starts := starts_in(starts, width - signal.width + 1):
                return costed(
                    problem, route, [lowest_channel(starts)] * len(route), [Stretch(len(route), mode, width)]
                )
            break
    return None


def _shortest_routes(problem: Problem) -> list[Route]:
    """Yen's algorithm, with Lawler's partition: each candidate is the best for its beginning and bans."""
    network, prices = problem.network, problem.index.prices(problem.target)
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
        if len(routes) == K:
            break
        for place in range(fixed, len(route)):
            add_best(route[:place], (*banned, route[place]))
    return routes
