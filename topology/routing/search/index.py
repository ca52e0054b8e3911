"""What the searches need of a network, worked out once and dropped with it."""

from functools import cached_property
from heapq import heappop, heappush
from math import inf
from typing import NamedTuple
from weakref import WeakKeyDictionary

from topology.model import Fibre, Network
from topology.routing.search.converters import Converter, Levels, least_levels
from topology.routing.search.signal import Format, Signal, formats_for

Route = tuple[int, ...]
"""Arcs, from source to target."""

_HUB_DEGREE = 64
_MOST_CACHED_RATES = 500
_MOST_CACHED_DISTANCES = 1_000_000


class Prices(NamedTuple):
    """What a search pays for channels (as in `Index`), and for each node a floor under the cost to go.

    With modes, `weights` are for the narrowest block, and each further channel costs `unit`, if that is not
    the network's own price. No price is below `scale` × the network's.
    """

    weights: list[float]
    tiers: dict[int, Levels]
    ahead: list[float]
    unit: list[float] | None = None
    scale: float = 1.0


class Index:
    """Holds no reference to its network, which would keep both alive.

    `weights[arc]` is the least cost of a channel there. Where channels differ, `tiers[arc]` has what each
    costs on top of that. Risks are numbered: the fibres, then the nodes, then the risk groups. `variants` are
    networks that searches have made from this one.
    """

    def __init__(self, network: Network) -> None:
        self.nodes, self.fibres = network.nodes, network.fibres
        self.weights: list[float] = []
        self.tiers: dict[int, Levels] = {}
        self.capacity: list[int] = []
        for number, fibre in enumerate(network.fibres):
            weight = fibre.cost
            if fibre.channel_costs and (levels := _cost_levels(fibre)):
                weight = levels[0][0]
                if len(levels) > 1:
                    extras = [(cost - weight, mask) for cost, mask in levels]
                    self.tiers[2 * number] = self.tiers[2 * number + 1] = extras
            self.weights += (weight, weight)
            self.capacity += (fibre.channels.bit_count(),) * 2
        self.exits: list[list[tuple[int, int]]] = [[] for _ in network.nodes]
        for arc, tail in enumerate(network.tail):
            self.exits[tail].append((arc, network.head[arc]))
        conversions = [node.conversion for node in network.nodes if node.conversion.kind != "none"]
        self.conversion_always_costs = all(each.kind != "table" and each.cost > 0 for each in conversions)
        self.conversion_is_uniform = len(conversions) == len(network.nodes) and all(
            each.kind == "full" and each.cost == conversions[0].cost for each in conversions
        )
        self.zeros = [0.0] * len(network.nodes)
        self.shortest_routes: dict[object, list[Route]] = {}
        self.variants: dict[object, Network] = {}
        self.within_reach: dict[object, bool | None] = {}
        self._signals: dict[float | tuple[Format, ...], Signal] = {}
        self._prices: dict[int, Prices] = {}
        self._converters: dict[tuple[bool, bool], list[Converter | None]] = {}

    def converters(self, both_ways: bool, backwards: bool = False) -> list[Converter | None]:
        key = (both_ways, backwards)
        if key not in self._converters:
            self._converters[key] = [
                None if node.conversion.kind == "none" else Converter(node.conversion, *key)
                for node in self.nodes
            ]
        return self._converters[key]

    def signal(self, network: Network, gbps: float, width: int | None = None) -> Signal:
        """Bit rates that have the same formats share one."""
        if width:
            return self.signal_of(network, formats_for(network, gbps, width))
        if gbps not in self._signals:
            self._signals[gbps] = self.signal_of(network, formats_for(network, gbps))
        return self._signals[gbps]

    def signal_of(self, network: Network, formats: tuple[Format, ...]) -> Signal:
        if len(self._signals) > _MOST_CACHED_RATES:
            self._signals.clear()
        if formats not in self._signals:
            self._signals[formats] = Signal(network, formats, self.weights)
        return self._signals[formats]

    def prices(self, origin: int) -> Prices:
        """Its `ahead` has the distances to `origin`, were every channel free and every fibre two-way."""
        if origin in self._prices:
            return self._prices[origin]
        distances = [inf] * len(self.exits)
        distances[origin] = 0.0
        heap = [(0.0, origin)]
        while heap:
            distance, node = heappop(heap)
            if distance == distances[node]:
                for arc, head in self.exits[node]:
                    if (further := distance + self.weights[arc]) < distances[head]:
                        distances[head] = further
                        heappush(heap, (further, head))
        if len(self._prices) * len(distances) > _MOST_CACHED_DISTANCES:
            self._prices.clear()
        prices = self._prices[origin] = Prices(self.weights, self.tiers, distances)
        return prices

    @cached_property
    def turns(self) -> list[list[tuple[int, int]]]:
        """For each arc, the exits of its head but the way back. A hub keeps that too, to share one list."""
        turns: list[list[tuple[int, int]]] = [[]] * len(self.weights)
        for exits in self.exits:
            for place, (arc, _) in enumerate(exits):
                turns[arc ^ 1] = exits if len(exits) > _HUB_DEGREE else exits[:place] + exits[place + 1 :]
        return turns

    @cached_property
    def groups(self) -> list[str]:
        return list(dict.fromkeys(group for fibre in self.fibres for group in fibre.srlgs))

    @cached_property
    def group_risks(self) -> dict[str, int]:
        return {name: risk for risk, name in enumerate(self.groups, len(self.fibres) + len(self.nodes))}

    @cached_property
    def arcs_at_risk(self) -> list[list[int]]:
        arcs = [[arc, arc + 1] for arc in range(0, len(self.weights), 2)]
        arcs += [[way for arc, _ in exits for way in (arc, arc ^ 1)] for exits in self.exits]
        arcs += [[] for _ in self.group_risks]
        for number, fibre in enumerate(self.fibres):
            for group in fibre.srlgs:
                arcs[self.group_risks[group]] += arcs[number]
        return arcs


_indexes: WeakKeyDictionary[Network, Index] = WeakKeyDictionary()
_sizes: WeakKeyDictionary[Network, int] = WeakKeyDictionary()


def index_of(network: Network) -> Index:
    index = _indexes.get(network)
    if index is None:
        index = _indexes[network] = Index(network)
    return index


def indexing_work(network: Network, at_most: int) -> int:
    """The steps that filling a network's index may take. Counting stops soon after `at_most`."""
    if network not in _sizes:
        steps = 6 * (len(network.nodes) + len(network.fibres))
        if steps > at_most:
            return steps
        steps += sum(3 * (len(fibre.channel_costs) + len(fibre.srlgs)) for fibre in network.fibres)
        _sizes[network] = steps + sum(3 * len(node.conversion.table) for node in network.nodes)
    return _sizes[network]


def _cost_levels(fibre: Fibre) -> Levels:
    offers = [(cost, fibre.channels & 1 << channel) for channel, cost in fibre.channel_costs.items()]
    return least_levels([*offers, (fibre.cost, fibre.channels ^ sum(mask for _, mask in offers))])
