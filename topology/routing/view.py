"""What a user's own algorithm sees of a request and the network. docs/own-algorithm.md is the guide."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from types import MappingProxyType
from typing import NamedTuple

from topology.answer import Semilightpath
from topology.channels import MAX_CHANNELS, block, channels_in
from topology.errors import Invalid, Unknown
from topology.routing.search.index import Route as Arcs
from topology.routing.search.lighting import light
from topology.routing.search.limits import Limits, PathOrder
from topology.routing.search.problem import Problem
from topology.routing.search.segments import costed, stretch_over
from topology.routing.search.shortest import shortest_routes
from topology.routing.shared import Offer, last_converters, shared_channels, usable_beside


class Fibre(NamedTuple):
    """`load` is the share of its channels that are taken, in its fuller direction."""

    name: str
    a: str
    b: str
    km: float | None
    cost: float
    srlgs: tuple[str, ...]
    load: float


class Route(NamedTuple):
    nodes: tuple[str, ...]
    fibres: tuple[str, ...]
    cost: float


Way = Route | Semilightpath | Sequence[str]
"""A route, a lit path, or the names of nodes."""


class View:
    """Read-only. Where a method takes `beside`, that is the primary, and the question is about its backup."""

    __slots__ = ("_fibres", "_problem")

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._fibres: Mapping[str, Fibre] | None = None

    @property
    def source(self) -> str:
        return self._problem.request.source

    @property
    def target(self) -> str:
        return self._problem.request.target

    @property
    def gbps(self) -> float | None:
        """None where the network has no modes."""
        return self._problem.request.rate if self._problem.signal else None

    @property
    def wants_backup(self) -> bool:
        return self._problem.request.wants_backup

    @property
    def fibres(self) -> Mapping[str, Fibre]:
        """By name: those that are in service, and that the request need not keep off."""
        if self._fibres is None:
            problem = self._problem
            usable, load = problem.opened(problem.bare_masks()), problem.reservations.fibre_load
            fibres = {
                each.name: Fibre(each.name, each.a, each.b, each.km, each.cost, each.srlgs, load(place))
                for place, each in enumerate(problem.network.fibres)
                if usable[2 * place]
            }
            self._fibres = MappingProxyType(fibres)
        return self._fibres

    def routes(self, k: int = 5, order: PathOrder = "cost", *, beside: Way | None = None) -> list[Route]:
        """The k shortest that the request allows, whatever channels are free."""
        Limits(paths=k, path_order=order)
        problem = self._problem
        problem.work.limit = problem.work.spent + problem.limits.work
        if beside is None:
            found = shortest_routes(problem, k, order)
        else:
            found = shortest_routes(problem.for_backup(), k, order, problem.risks(arcs_of(problem, beside)))
        return [_route_over(problem, arcs) for arcs in found]

    def free(self, way: Way | str, *, beside: Way | None = None) -> list[int]:
        """The channels that the request could take on one fibre, or all along a route, lowest first."""
        problem, common = self._problem, -1
        if isinstance(way, str):
            fibre = problem.network.fibre_id(way)
            arcs: Arcs = (2 * fibre,) if problem.network.fibres[fibre].one_way else (2 * fibre, 2 * fibre + 1)
        else:
            arcs = arcs_of(problem, way)
        masks = self._channels(beside)
        for arc in arcs:
            common &= masks[arc]
        return channels_in(common)

    def width(self, way: Way) -> int | None:
        """How many adjacent channels it takes to cross in one segment; None if no mode reaches so far."""
        problem = self._problem
        if problem.signal is None:
            return 1
        stretch = stretch_over(problem, arcs_of(problem, way))
        return stretch and stretch.width

    def light(
        self, way: Way, channel: int | None = None, *, beside: Way | None = None
    ) -> Semilightpath | None:
        """The cheapest channels and conversions or, given a first `channel`, one block; None if they are not free."""
        problem, arcs = self._problem, arcs_of(self._problem, way)
        offer = Offer(problem, problem.masks, problem.prices)
        if primary := beside and (beside if isinstance(beside, Semilightpath) else self.light(beside)):
            offer = offer._replace(problem=problem.beside(primary))
            if problem.request.protection == "shared":
                offer = shared_channels(problem, primary)
                spent = {*offer.problem.barred, *last_converters(problem, primary, primary)}
                offer = offer._replace(problem=offer.problem.barring(spent))
        if channel is None:
            return light(offer.problem, arcs, offer.masks, offer.prices)
        if type(channel) is not int or not 1 <= channel <= MAX_CHANNELS:
            raise Invalid(f"a channel is a whole number from 1 to {MAX_CHANNELS:,}, not {channel!r}")
        width, masks = self.width(way), self._channels(beside)
        if width is None or any(block(channel, width) & ~masks[arc] for arc in arcs):
            return None
        stretch = stretch_over(problem, arcs) if problem.signal else None
        return costed(problem, arcs, [channel] * len(arcs), [stretch] if stretch else [])

    def _channels(self, beside: Way | None) -> list[int]:
        problem = self._problem
        reservations, request = problem.reservations, problem.request
        if beside is not None and request.protection == "shared":
            free = usable_beside(problem, Semilightpath(problem.network, arcs_of(problem, beside), (), 0.0))
        else:
            free = problem.opened(reservations.free_both_ways if request.bidirectional else reservations.free)
        return problem.as_asked(free)


def arcs_of(problem: Problem, way: object) -> Arcs:
    """Between two nodes that have several fibres, the cheapest that has room."""
    network = problem.network
    if isinstance(way, Semilightpath):
        return way.arcs
    if isinstance(way, Route):
        places = map(network.fibre_id, way.fibres)
        return tuple(
            2 * n + (network.fibres[n].a != node) for n, node in zip(places, way.nodes, strict=False)
        )
    if not isinstance(way, list | tuple) or len(way) < 2 or not all(isinstance(name, str) for name in way):
        raise Invalid(f"expected a route, a lit path or a list of two or more nodes' names, not {way!r:.100}")
    arcs = []
    for start, end in pairwise(map(network.node_id, way)):
        joining = [arc for arc, head in problem.index.exits[start] if head == end]
        if not joining:
            raise Unknown(f"no fibre joins {network.nodes[start].name!r} and {network.nodes[end].name!r}")
        arcs.append(min(joining, key=lambda arc: (not problem.masks[arc], problem.index.weights[arc])))
    return tuple(arcs)


def _route_over(problem: Problem, arcs: Arcs) -> Route:
    path = Semilightpath(problem.network, arcs, (), sum(problem.index.weights[arc] for arc in arcs))
    return Route(tuple(path.nodes), tuple(path.fibres), path.cost)
