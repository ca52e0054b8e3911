"""The k shortest routes of the topology, whatever channels are free."""

from collections.abc import Sequence
from heapq import heappop, heappush

from topology.routing.search.index import Prices, Route
from topology.routing.search.layered import cheapest_route
from topology.routing.search.limits import PathOrder
from topology.routing.search.problem import Problem
from topology.routing.search.suurballe import bare_route

_MOST_CACHED_ROUTES = 100_000


def shortest_routes(
    problem: Problem, count: int, order: PathOrder, without: Sequence[int] = ()
) -> list[Route]:
    """They keep off the risks `without` too. They depend on the topology alone, so they are found once."""
    cache = problem.index.shortest_routes
    closed = frozenset((*problem.avoided, *problem.reservations.excluded, *without))
    key = (problem.source, problem.target, problem.via, problem.request.bidirectional, closed, count, order)
    routes = cache.get(key)
    if routes is None:
        if len(cache) * count >= _MOST_CACHED_ROUTES:
            cache.clear()
        routes = cache[key] = _by_yen(problem, problem.without(closed, problem.bare_masks()), count, order)
    return routes


def _by_yen(problem: Problem, topology: list[int], count: int, order: PathOrder) -> list[Route]:
    """Yen's algorithm, with Lawler's partition: each candidate is the best for its beginning and bans."""
    network, prices = problem.network, problem.index.prices(problem.target)
    if order == "hops":
        # A hop outweighs any route's whole cost, which then breaks ties.
        hop = 1 + sum(prices.weights)
        prices = prices._replace(weights=[hop + weight for weight in prices.weights])
    candidates: list[tuple[float, int, Route, int, Route]] = []

    def add_best(beginning: Route, banned: Route) -> None:
        masks = problem.without((), topology)
        for arc in banned:
            masks[arc] = 0
        for arc in beginning:
            for other, _ in problem.index.exits[network.tail[arc]]:
                if other != arc:
                    masks[other] = 0
        if route := _shortest(problem, masks, prices):
            length = sum(prices.weights[arc] for arc in route)
            heappush(candidates, (length, len(route), route, len(beginning), banned))

    routes: list[Route] = []
    add_best((), ())
    while candidates:
        _, _, route, fixed, banned = heappop(candidates)
        routes.append(route)
        if len(routes) == count:
            break
        for place in range(fixed, len(route)):
            add_best(route[:place], (*banned, route[place]))
    return routes


def _shortest(problem: Problem, masks: list[int], prices: Prices) -> Route | None:
    if not problem.via:
        return bare_route(problem, masks, prices)
    found = cheapest_route(problem.on_bare_fibres(masks), masks, prices._replace(tiers={}))
    return found and found[1]
