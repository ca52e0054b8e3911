"""Paths made of segments, where the network has modes: the cheapest walks, and the best way along a route."""

from collections.abc import Iterator
from heapq import heappop, heappush
from math import inf
from typing import Any

from topology.answer import Semilightpath, Stretch
from topology.channels import lowest_channel
from topology.routing.search.blocks import Blocks
from topology.routing.search.converters import ANY_CHANNEL
from topology.routing.search.index import Prices, Route
from topology.routing.search.problem import TOLERANCE, Problem

Trail = tuple[Any, ...]
"""The last arc and the trail before it; empty at the start."""
_Label = tuple[float, int, float, int, int, int, float, float, int, Trail]
"""Bound, order, cost, node, format, first channels, length, noise, guarded nodes passed, and trail."""
_AFRESH = -1


def walks(
    problem: Problem, blocks: Blocks, scale: float, cutoff: float, guarded: int
) -> Iterator[tuple[float, Trail]]:
    """A* for the cheapest walk that passes no `guarded` node twice. No price is below `scale` × the network's.

    A label is a beam at a node. It gives up the channels that a label there has for no more cost, length and
    noise, and having passed no more guarded nodes.
    """
    signal, exits, work, target = blocks.signal, problem.index.exits, problem.work, problem.target
    guide, formats, offers = problem.guide or signal.guide(target, exits, work), signal.formats, blocks.offers
    masks, source, slope, renewals = blocks.masks, problem.source, blocks.slope, problem.converters
    by_format = list(zip(formats, signal.lengths, signal.noises, guide.onward, blocks.known, strict=True))
    settled: dict[tuple[int, int], list[tuple[float, int, float, float, int]]] = {}
    begun: dict[int, list[tuple[float, int]]] = {}
    heap: list[_Label] = [(0.0, 0, 0.0, source, _AFRESH, ANY_CHANNEL, 0.0, 0.0, 0, ())]
    order, steps, allowed = 0, 4, work.left()
    while heap:
        bound, _, cost, node, place, mask, km, noise, passed, trail = heappop(heap)
        steps += 3
        if steps > allowed:
            work.spend(steps)
        if node == target:
            work.spend(steps)
            yield bound, trail
            return
        places: Any = (place,)
        if place == _AFRESH:
            places = range(len(formats))
            for other in places:
                settled.setdefault((node, other), []).append((cost, mask, km, noise, passed))
        else:
            earlier = settled.setdefault((node, place), [])
            steps += len(earlier) // 4
            for their_cost, their_mask, their_km, their_noise, their_guards in earlier:
                if (
                    their_cost <= cost
                    and their_km <= km
                    and their_noise <= noise
                    and not their_guards & ~passed
                ):
                    mask &= ~their_mask
            if not mask:
                continue
            earlier.append((cost, mask, km, noise, passed))
            if renewals[node]:
                renewed = blocks.ended((cost, place, mask, km, noise)) + blocks.regeneration(node)
                if (bound := renewed + scale * guide.afresh[node]) < cutoff:
                    before = begun.setdefault(node, [])
                    if not any(theirs <= renewed and not guards & ~passed for theirs, guards in before):
                        before.append((renewed, passed))
                        order -= 1
                        heappush(
                            heap, (bound, order, renewed, node, _AFRESH, ANY_CHANNEL, 0.0, 0.0, passed, trail)
                        )
        open_exits = [
            way for way in exits[node] if masks[way[0]] and not (passed >> way[1] & 1 or way[1] == source)
        ]
        for place in places:
            (_, most_km, most_noise, _), lengths, noises, fronts, known = by_format[place]
            steps += len(open_exits)
            for arc, head in open_exits:
                further, noisier = km + lengths[arc], noise + noises[arc]
                for rest, more_km, more_noise in fronts[head]:
                    if further + more_km <= most_km and noisier + more_noise <= most_noise:
                        rest *= scale
                        break
                else:
                    continue
                if cost + rest >= cutoff:
                    continue
                known_mask, levels = known[arc]
                for price, starts in levels if known_mask is masks[arc] else offers(place, arc):
                    if starts := starts & mask:
                        price += cost
                        bound = price + rest + (slope and slope * ((starts & -starts).bit_length() - 2))
                        if bound < cutoff:
                            order -= 1
                            guards = guarded and passed | guarded & problem.twins << head % problem.stage_size
                            heappush(
                                heap,
                                (
                                    bound,
                                    order,
                                    price,
                                    head,
                                    place,
                                    starts,
                                    further,
                                    noisier,
                                    guards,
                                    (arc, trail),
                                ),
                            )
                            if head == target:
                                cutoff = bound
    work.spend(steps)


def light_segments(problem: Problem, route: Route, masks: list[int], prices: Prices) -> Semilightpath | None:
    """The cheapest segments; among those the longest first, in the narrowest format, on the lowest channels."""
    blocks, network = Blocks(problem, masks, prices), problem.network
    # For each place on the route: the cost from there on, and the segment that begins there.
    to_go: dict[int, tuple[float, int, int, int]] = {len(route): (0.0, 0, 0, 0)}
    for start in reversed(range(len(route))):
        renewal = blocks.regeneration(network.tail[route[start]]) if start else 0.0
        beams, choices = blocks.afresh(renewal) if renewal < inf else [], []
        for end in range(start + 1, len(route) + 1):
            if not (beams := blocks.along(beams, route[end - 1])):
                break
            problem.work.note(2 + len(beams))
            if end in to_go:
                choices += [
                    (blocks.ended(beam) + to_go[end][0], -end, beam[1], lowest_channel(beam[2]))
                    for beam in beams
                ]
        if choices:
            ceiling = min(choices)[0] * (1 + TOLERANCE / 100)
            to_go[start] = min((each for each in choices if each[0] <= ceiling), key=lambda each: each[1:])
    if 0 not in to_go:
        return None
    channels: list[int] = []
    stretches = []
    while (start := len(channels)) < len(route):
        _, end, place, channel = to_go[start]
        width, _, _, mode = blocks.signal.formats[place]
        channels += [channel] * (-end - start)
        stretches.append(Stretch(-end - start, mode, width))
    return costed(problem, route, channels, stretches)


def stretch_over(problem: Problem, route: Route) -> Stretch | None:
    """The narrowest single segment that reaches along the whole route."""
    signal = problem.signal
    assert signal
    for (width, km, noise, mode), lengths, noises in zip(
        signal.formats, signal.lengths, signal.noises, strict=True
    ):
        if sum([lengths[arc] for arc in route]) <= km and sum([noises[arc] for arc in route]) <= noise:
            return Stretch(len(route), mode, width)
    return None


def costed(problem: Problem, route: Route, channels: list[int], stretches: list[Stretch]) -> Semilightpath:
    network = problem.network
    path = Semilightpath(network, route, tuple(channels), 0.0, tuple(stretches))
    for arc, first, width in zip(route, channels, path.widths, strict=True):
        fibre = network.fibres[arc >> 1]
        path.cost += (
            sum(map(fibre.cost_of, range(first, first + width)))
            if fibre.channel_costs
            else width * fibre.cost
        )
    path.cost += sum(network.nodes[node].conversion.cost for node in path.converting_nodes)
    return path
