"""`via`, as a network in stages: one copy for each leg, joined at the nodes that must be passed.

Any walk from the source in the first stage to the target in the last passes those nodes in order, so the
searches need to know only that a node's copies are twins, of which a path may visit one.
"""

from copy import copy
from dataclasses import replace
from typing import NamedTuple

from topology.model import Fibre, Network
from topology.routing.search.index import Prices, Route, index_of
from topology.routing.search.problem import Problem

_MOST_CACHED_FIBRES = 50_000


class Staged(NamedTuple):
    problem: Problem
    masks: list[int]
    prices: Prices


def in_stages(problem: Problem, masks: list[int], prices: Prices) -> Staged:
    stages, size = len(problem.via) + 1, problem.stage_size
    problem.work.note(stages * len(masks) // 2)
    staged = copy(problem)
    network = staged.network = _network_for(problem)
    index = staged.index = index_of(network)
    staged.via, staged.guide, staged.offers = (), None, []
    staged.target += size * (stages - 1)
    staged.twins = sum(1 << size * stage for stage in range(stages))
    staged.converters = problem.converters * stages
    staged.widest = problem.widest and problem.widest * stages
    if problem.signal:
        staged.signal = index.signal_of(network, problem.signal.formats)
    least = problem.width * prices.scale
    staged.prices = Prices(
        prices.weights * stages,
        {arc + len(masks) * stage: tiers for stage in range(stages) for arc, tiers in prices.tiers.items()},
        [least * distance for distance in index.prices(staged.target).ahead],
        prices.unit and prices.unit * stages,
        prices.scale,
    )
    stops = (problem.source, *problem.via, problem.target)
    opened: list[int] = []
    for stage in range(stages):
        leg = masks[:]
        for place, stop in enumerate(stops):
            for arc, _ in problem.index.exits[stop]:
                leg[arc] *= place == stage
                leg[arc ^ 1] *= place == stage + 1
        opened += leg
    return Staged(staged, opened, staged.prices)


def out_of_stages(problem: Problem, route: Route) -> Route:
    return tuple(arc % len(problem.masks) for arc in route)


def _network_for(problem: Problem) -> Network:
    """A leg's first node is the last of the stage before. No leg may pass another's end, so those have no fibres."""
    index, stops = problem.index, (problem.source, *problem.via, problem.target)
    if stops not in index.variants:
        problem.work.note(10 * len(stops) * len(problem.masks))
        if len(index.variants) * len(stops) * len(index.fibres) > _MOST_CACHED_FIBRES:
            index.variants.clear()
        stages, names = range(len(stops) - 1), [index.nodes[stop].name for stop in stops]
        nodes = [replace(node, name=f"{stage} {node.name}") for stage in stages for node in index.nodes]
        fibres: list[Fibre] = []
        for stage in stages:
            start, others = names[stage], {*names[:stage], *names[stage + 2 :]}
            for fibre in index.fibres:
                a, b = (f"{stage - (stage and end == start)} {end}" for end in (fibre.a, fibre.b))
                # It keeps its number, but as a loop it shortens no distance.
                b = a if fibre.a in others or fibre.b in others else b
                fibres.append(replace(fibre, name=str(len(fibres)), a=a, b=b))
        index.variants[stops] = Network(nodes, fibres, optics=problem.network.optics)
    return index.variants[stops]
