"""The best channels along a given route: §3.3.2's optimal semilightpath in G_i."""

from collections.abc import Callable, Sequence
from functools import partial
from math import inf

from topology.answer import Semilightpath
from topology.channels import lowest_channel
from topology.routing.search.converters import ANY_CHANNEL, Converter, Levels, least_levels
from topology.routing.search.index import Prices, Route
from topology.routing.search.limits import Work
from topology.routing.search.problem import TOLERANCE, Problem
from topology.routing.search.segments import light_segments

Finder = Callable[[Problem], Semilightpath | None]


def through_node(levels: Levels, converter: Converter | None, work: Work) -> Levels:
    """What each channel costs after at most one conversion."""
    if converter is None:
        return levels
    if converter.full:
        ceiling = levels[0][0] + converter.cost
        kept = [level for level in levels if level[0] < ceiling]
        rest = ANY_CHANNEL
        for _, mask in kept:
            rest ^= mask
        return [*kept, (ceiling, rest)]
    spread = [(cost + more, to) for cost, mask in levels for more, to in converter.spread(mask, work)]
    return least_levels(levels + spread)


def along_arc(levels: Levels, free: int, tiers: Levels | None, work: Work) -> Levels:
    """What each channel costs after one more fibre, less that fibre's weight, which all pay alike."""
    if tiers is None:
        work.note(3 + len(levels))
        return [(cost, mask & free) for cost, mask in levels if mask & free]
    work.note(4 + len(levels) * len(tiers))
    return least_levels([(cost + more, mask & tier & free) for cost, mask in levels for more, tier in tiers])


def light(
    problem: Problem, route: Route, masks: list[int] | None = None, prices: Prices | None = None
) -> Semilightpath | None:
    """The cheapest channels, and among those the lowest; or None if the route cannot be lit."""
    lighter = light_segments if problem.signal else _light_channels
    path = lighter(problem, route, problem.masks if masks is None else masks, prices or problem.prices)
    if problem.tariff and path:
        path.cost = problem.tariff.price_of(path)
    return path


def _light_channels(problem: Problem, route: Route, masks: list[int], prices: Prices) -> Semilightpath | None:
    tiers = prices.tiers
    if not tiers and problem.index.conversion_always_costs:
        common = ANY_CHANNEL
        for arc in route:
            common &= masks[arc]
        if common:
            return on_one_channel(problem, route, lowest_channel(common))
        if problem.index.conversion_is_uniform and not problem.barred:
            return _with_fewest_conversions(problem, route, masks)
    channels = _best_channels(problem, route, masks, tiers)
    return None if channels is None else semilightpath(problem, route, channels)


def light_all(problem: Problem, routes: Sequence[Route]) -> list[Semilightpath]:
    """Every route lit, or nothing."""
    paths = []
    for route in routes:
        if (path := light(problem, route)) is None:
            return []
        paths.append(path)
    if len(paths) == 2 and problem.last_converters(*paths):
        return share_out(problem, partial(light, route=routes[0]), partial(light, route=routes[1]))
    return paths


def share_out(problem: Problem, find: Finder, find_other: Finder, cutoff: float = inf) -> list[Semilightpath]:
    """The cheapest of what two searches find, with each node's last converter going to one of them; or nothing."""
    best: list[Semilightpath] = []

    def branch(
        one: Problem, path: Semilightpath | None, other: Problem, partner: Semilightpath | None
    ) -> None:
        nonlocal best, cutoff
        if path is None or partner is None or path.cost + partner.cost >= cutoff:
            return
        if contested := problem.last_converters(path, partner):
            problem.work.spend(8)
            yielding = one.barring({*one.barred, contested[0]})
            branch(yielding, find(yielding), other, partner)
            yielding = other.barring({*other.barred, contested[0]})
            branch(one, path, yielding, find_other(yielding))
        else:
            best, cutoff = [path, partner], (path.cost + partner.cost) * (1 - TOLERANCE)

    branch(problem, find(problem), problem, find_other(problem))
    return best


def on_one_channel(problem: Problem, route: Route, channel: int) -> Semilightpath:
    if problem.index.tiers:
        return semilightpath(problem, route, (channel,) * len(route))
    weights, cost = problem.index.weights, 0.0
    for arc in route:
        cost += weights[arc]
    return Semilightpath(problem.network, route, (channel,) * len(route), cost)


def semilightpath(problem: Problem, route: Route, channels: Sequence[int]) -> Semilightpath:
    network = problem.network
    cost, old = 0.0, channels[0]
    for arc, new in zip(route, channels, strict=True):
        if new != old:
            cost += network.nodes[network.tail[arc]].conversion.cost_of(old, new) or 0.0
        cost += network.fibres[arc >> 1].cost_of(new)
        old = new
    return Semilightpath(network, route, tuple(channels), cost)


def _with_fewest_conversions(problem: Problem, route: Route, masks: list[int]) -> Semilightpath | None:
    """`_best_channels` where all nodes convert fully at one cost: the longest runs, taken from the target."""
    problem.work.note(4 + 2 * len(route))
    best, run = [], 0
    for arc in reversed(route):
        run = run & masks[arc] or masks[arc]
        if not run:
            return None
        best.append(run)
    channels, held = [], 0
    for arc in route:
        if not held & (run := best.pop()):
            run |= held & masks[arc]
            held = run & -run
        channels.append(held.bit_length() - 1)
    return semilightpath(problem, route, channels)


def _best_channels(
    problem: Problem, route: Route, masks: list[int], tiers: dict[int, Levels]
) -> list[int] | None:
    # Costs are gathered from the target backwards, so that the choice can run forwards, lowest first.
    work, tail = problem.work, problem.network.tail
    backwards = problem.converters_backwards()
    to_go: list[Levels] = []
    levels: Levels = [(0.0, ANY_CHANNEL)]
    for arc in reversed(route):
        levels = along_arc(levels, masks[arc], tiers.get(arc), work)
        if not levels:
            return None
        to_go.append(levels)
        if arc != route[0]:
            levels = through_node(levels, backwards[tail[arc]], work)
    channels = [_lowest_of_cheapest(to_go.pop())]
    for arc in route[1:]:
        levels = to_go.pop()
        converter, held = problem.converters[tail[arc]], 1 << channels[-1]
        if converter is None:
            channels.append(channels[-1])
            continue
        moves = [(0.0, held), *converter.spread(held, work)]
        work.note(4 + len(moves) * len(levels))
        offers = [(cost + more, mask & to) for cost, mask in levels for more, to in moves if mask & to]
        channels.append(_lowest_of_cheapest(offers))
    return channels


def _lowest_of_cheapest(offers: Levels) -> int:
    ceiling = min(offers)[0] * (1 + TOLERANCE / 100)
    cheapest = 0
    for cost, mask in offers:
        if cost <= ceiling:
            cheapest |= mask
    return lowest_channel(cheapest)
