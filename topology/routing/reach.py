"""Why light cannot travel where the topology has routes: reach, converters, or gaps in the spectrum."""

from dataclasses import replace
from itertools import pairwise
from math import inf
from typing import NamedTuple

from topology.answer import Semilightpath
from topology.channels import longest_run
from topology.checker import beyond_reach
from topology.model import Conversion, Network
from topology.reservations import Reservations
from topology.routing.search.exact import Search
from topology.routing.search.index import Route
from topology.routing.search.problem import Outcome, Problem
from topology.routing.search.suurballe import bare_routes
from topology.routing.shared import backup_masks

_MOST_CACHED_VERDICTS = 50_000
_MOST_NAMED = 3


class Explanation(NamedTuple):
    message: str
    nodes: list[str]
    fibres: list[str]


def is_within_reach(problem: Problem) -> bool | None:
    """Whether the request could be served on an empty network. None if that could not be settled."""
    assert problem.signal
    request, known = problem.request, problem.index.within_reach
    closed = frozenset((*problem.avoided, *problem.reservations.excluded))
    asked = (problem.signal.formats, request.disjoint, request.bidirectional, problem.wants_pair)
    key = (problem.source, problem.target, problem.via, closed, asked)
    if key not in known:
        if len(known) > _MOST_CACHED_VERDICTS:
            known.clear()
        outcome = _solved_on(problem, _emptied(problem.network))
        known[key] = True if outcome.paths else False if outcome.proved else None
    return known[key]


def signal_in_words(problem: Problem) -> str:
    request = problem.request
    return (
        f"a signal of {request.width} channels"
        if request.width and not request.gbps
        else f"{request.rate:g} Gb/s"
    )


def explain_reach(problem: Problem) -> Explanation:
    """Lets every node regenerate, at a price so high that the fewest do, and reports where that was needed."""
    network, signal = _emptied(problem.network), problem.signal
    assert signal
    band = max(longest_run(fibre.channels) for fibre in network.fibres)
    if signal.width > band:
        return Explanation(
            f"it takes at least {signal.width} adjacent channels, and the band has {band}", [], []
        )
    pools = Reservations(network).pools
    dear = Conversion("full", 1 + sum(signal.unit) * signal.formats[-1].width + _all_conversions(network))
    able = [n.conversion.kind == "full" and n.conversion.converters != 0 for n in network.nodes]
    nodes = [
        replace(node, conversion=replace(node.conversion, converters=None) if can else dear)
        for node, can in zip(network.nodes, able, strict=True)
    ]
    paths = _solved_on(problem, network.changed(nodes=nodes)).paths
    if not paths:
        return _explain_single_fibres(problem)
    sentences, wanted, fibres = [], [], []
    for path in paths:
        ends = [0, *(place for place in path.turns if able[network.tail[path.arcs[place]]]), len(path.arcs)]
        for start, end in pairwise(ends):
            if sites := [path.nodes[place] for place in path.turns if start < place < end]:
                fault = _fault(problem, path.arcs[start:end]) or "on no common channels"
                regenerators = "a regenerator" if len(sites) == 1 else "regenerators"
                stretch = " > ".join(path.nodes[start : end + 1])
                sentences.append(f"{stretch} is {fault}: {regenerators} at {' and '.join(sites)} would help")
                wanted += sites
                fibres += path.fibres[start:end]
    for node in pools.sizes:
        if able[node] and sum(node in path.converting_nodes for path in paths) > pools.sizes[node]:
            sentences.append(
                f"both paths need the only converter of {network.nodes[node].name}: a second would help"
            )
            wanted.append(network.nodes[node].name)
    return Explanation("; ".join(sentences), wanted, fibres)


def explain_pools(problem: Problem) -> Explanation | None:
    """Names the pools that are short, if more converters would be enough."""
    pools, network = problem.reservations.pools, problem.network
    if not pools.sizes:
        return None
    boundless = problem.reservations.copy()
    boundless.pools.sizes = {}
    relaxed = Problem(boundless, problem.request, problem.limits, problem.work)
    paths = Search(relaxed, relaxed.masks).run().paths
    short = [n for n in pools.sizes if sum(n in path.converting_nodes for path in paths) > pools.left(n)]
    if not short:
        return None
    sentences = [
        f"the pool of converters at {network.nodes[node].name} "
        + ("has only one left, and both paths need it" if pools.left(node) > 0 else "is empty")
        + f" ({pools.used(node)} of {pools.sizes[node]} in use)"
        for node in short
    ]
    return Explanation("; ".join(sentences), [network.nodes[node].name for node in short], [])


def explain_spectrum(problem: Problem) -> Explanation:
    """Follows the paths that an empty network would give, to the first segment that has no room now."""
    reservations, both_ways = problem.reservations, problem.request.bidirectional
    free = problem.as_asked(reservations.free_both_ways if both_ways else reservations.free)
    sentences, fibres = [], []
    for path in _solved_on(problem, _emptied(problem.network)).paths:
        for start, stretch in zip([0, *path.turns], path.stretches, strict=True):
            if found := _lack_of_room(path, start, start + stretch.fibres, stretch.width, free):
                sentences.append(found[0])
                fibres += found[1]
    if not sentences:
        shared = problem.request.protection == "shared" and bare_routes(problem, backup_masks(problem))
        return Explanation("no primary has a backup on free or shareable blocks" * bool(shared), [], [])
    return Explanation(f"on the best way, {'; '.join(sentences[:_MOST_NAMED])}", [], fibres)


def _lack_of_room(
    path: Semilightpath, start: int, end: int, width: int, free: list[int]
) -> tuple[str, list[str]] | None:
    common = -1
    for arc, name in zip(path.arcs[start:end], path.fibres[start:end], strict=True):
        count, run = free[arc].bit_count(), longest_run(free[arc])
        if count < width:
            return f"fibre {name} has {count} free channels, and {width} are needed", [name]
        if run < width:
            return (
                f"fibre {name} has {count} free channels, but they are not adjacent: {run} at most, of {width}",
                [name],
            )
        common &= free[arc]
    if longest_run(common) >= width:
        return None
    stretch = " > ".join(path.nodes[start : end + 1])
    return f"each fibre of {stretch} has {width} adjacent channels free, but not the same ones", path.fibres[
        start:end
    ]


def _explain_single_fibres(problem: Problem) -> Explanation:
    """No regenerator can help, so the shortest routes' fibres are at fault one by one."""
    topology = problem.opened(problem.bare_masks())
    bare = bare_routes(problem.on_bare_fibres(topology), topology)
    arcs = [arc for route in (bare.routes if bare else ()) for arc in route]
    faults = {
        problem.network.fibres[arc >> 1].name: fault for arc in arcs if (fault := _fault(problem, (arc,)))
    }
    sentences = [f"fibre {name} alone is {fault}" for name, fault in list(faults.items())[:_MOST_NAMED]]
    advice = "it needs a node part of the way along, or a mode that reaches further"
    return Explanation(f"{'; '.join(sentences)}: {advice}" if faults else "", [], list(faults))


def _fault(problem: Problem, route: Route) -> str | None:
    """How far one segment along the route falls short, in the mode that comes nearest and fits its band."""
    network, signal = problem.network, problem.signal
    assert signal and network.optics
    fibres = [network.fibres[arc >> 1] for arc in route]
    band = min(longest_run(fibre.channels) for fibre in fibres)

    def overshoot(place: int) -> float:
        _, km, noise, _ = signal.formats[place]
        used = ((signal.lengths[place], km), (signal.noises[place], noise))
        return max(
            sum(amounts[arc] for arc in route) / limit if limit > 0 else inf for amounts, limit in used
        )

    fitting = [place for place, each in enumerate(signal.formats) if each.width <= band]
    if not fitting:
        return f"too narrow for {signal_in_words(problem)}, with {band} adjacent channels"
    mode = network.optics.mode_named(signal.formats[min(fitting, key=overshoot)].mode)
    assert mode
    return beyond_reach(fibres, mode, network.optics)


def _all_conversions(network: Network) -> float:
    return 2 * sum(node.conversion.cost for node in network.nodes)


def _emptied(network: Network) -> Network:
    if not any(fibre.used for fibre in network.fibres):
        return network
    return network.changed(fibres=[replace(fibre, used=0) for fibre in network.fibres])


def _solved_on(problem: Problem, network: Network) -> Outcome:
    work = problem.work
    work.note(3 * len(problem.masks))
    work.limit = work.spent + problem.limits.work
    empty = Reservations(network)
    empty.excluded = problem.reservations.excluded
    other = Problem(empty, problem.request.model_copy(update={"channel": None}), problem.limits, work)
    return Search(other, other.masks).run()
