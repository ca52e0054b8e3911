"""`compact`: the exact search, at prices that keep spectrum usable for the requests to come."""

from collections.abc import Callable
from contextlib import suppress
from copy import copy
from dataclasses import replace

from topology.answer import Semilightpath
from topology.model import Network, Node
from topology.routing.search.exact import Search
from topology.routing.search.index import Prices, index_of
from topology.routing.search.layered import cheapest_path
from topology.routing.search.lighting import semilightpath
from topology.routing.search.limits import OutOfWork
from topology.routing.search.problem import Outcome, Problem
from topology.routing.search.segments import costed
from topology.routing.search.tariff import CONVERSION, Tariff


def _cheapest(problem: Problem) -> Outcome:
    if not problem.wants_pair:
        # For one path, the bound that a search starts with saves less than it costs.
        with suppress(OutOfWork):
            path = cheapest_path(problem, problem.masks)
            return Outcome([path] if path else [], True)
    return Search(problem, problem.masks).run()


def compact(problem: Problem, search: Callable[[Problem], Outcome] = _cheapest) -> Outcome:
    """The least price under `Tariff`, within `Limits.work`. That proves nothing of the paths' cost."""
    outcome = search(under_tariff(problem))
    return Outcome([at_cost(problem, path) for path in outcome.paths]) if outcome.paths else outcome


def under_tariff(problem: Problem) -> Problem:
    """Its index is that of a network where every channel costs 1, which no price is below."""
    variants, reservations = problem.index.variants, problem.reservations
    if (network := variants.get("hops")) is None:
        problem.work.note(10 * len(problem.masks))
        network = variants["hops"] = _in_hops(problem.network)
    problem.work.note(len(problem.masks) // 2)
    priced = copy(problem)
    index = priced.index = index_of(network)
    free = reservations.free_both_ways if problem.request.bidirectional else reservations.free
    tariff = priced.tariff = Tariff(free, index.capacity)
    hops, width = index.prices(problem.target).ahead, problem.width
    priced.prices = Prices([width * unit for unit in tariff.unit], {}, [width * n for n in hops], tariff.unit)
    priced.bar(problem.barred)
    if problem.signal:
        priced.signal, priced.offers = index.signal_of(network, problem.signal.formats), []
    return priced


def at_cost(problem: Problem, path: Semilightpath) -> Semilightpath:
    if path.stretches:
        return costed(problem, path.arcs, list(path.channels), list(path.stretches))
    return semilightpath(problem, path.arcs, path.channels)


def _in_hops(network: Network) -> Network:
    def levelled(node: Node) -> Node:
        table = dict.fromkeys(node.conversion.table, CONVERSION)
        return replace(node, conversion=replace(node.conversion, cost=CONVERSION, table=table))

    fibres = [replace(fibre, cost=1.0, channel_costs={}) for fibre in network.fibres]
    return network.changed(nodes=map(levelled, network.nodes), fibres=fibres, demands=None)
