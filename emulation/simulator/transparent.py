"""The event loop for single paths that never convert, with no failures and no moves, at many times the speed.

That is the setting of the field's benchmarks, which run for millions of arrivals. It gives the general loop's
tallies, but that `compact` may take another of two paths of the same price.
"""

from collections import Counter
from copy import copy
from functools import cache, lru_cache
from heapq import heappop, heappush
from itertools import islice
from math import inf

from emulation.simulator.scenario import Scenario
from emulation.simulator.tally import FRAGMENTATION_EVERY, Tally
from emulation.simulator.traffic import arrivals
from topology.answer import Answer
from topology.channels import fragmentation, longest_run, starts_in
from topology.model import Network
from topology.optics import DEFAULT_GBPS
from topology.reservations import Reservations
from topology.routing import route
from topology.routing.shortlists import Choice, Shortlist, compact_shortlist, first_fit_choices

_CACHED_CHOICES, _CACHED_LISTS = 200_000, 10_000
# Listing a request's routes takes about as long as this many searches.
_SEARCHES_BEFORE_A_LIST = 8


def is_transparent(network: Network, scenario: Scenario) -> bool:
    if scenario.failure_rate or scenario.reoptimize or len({fibre.channels for fibre in network.fibres}) != 1:
        return False
    if any(
        fibre.channel_costs or fibre.used or fibre.one_way or not fibre.channels for fibre in network.fibres
    ):
        return False
    if scenario.algorithm == "compact" and network.optics and scenario.protection in ("none", "restore"):
        return all(node.conversion.kind == "none" for node in network.nodes)
    return scenario.algorithm == "ksp-ff"


class Transparent:
    """`_free` and `_taken` are by arc. Services that run both ways are kept on each fibre's even arc alone."""

    def __init__(self, network: Network, scenario: Scenario, replication: int) -> None:
        self._network, self._scenario = network, scenario
        self._arrivals = arrivals(network, scenario, replication)
        self._empty = Reservations(network)
        self._free, self._taken = self._empty.free[:], [0] * len(self._empty.free)
        self._departures: list[tuple[float, tuple[int, ...], int, int]] = [(inf, (), 0, 0)]
        self._capacity = network.fibres[0].channels.bit_count()
        self._widest = longest_run(network.fibres[0].channels)
        self._request = lru_cache(_CACHED_LISTS)(scenario.request)
        self._narrowest = cache(self._find_narrowest)
        self._even = ~int(scenario.bidirectional)
        self._choices = lru_cache(_CACHED_CHOICES // scenario.limits.paths)(self._find_choices)
        self._shortlist = lru_cache(_CACHED_LISTS)(self._find_shortlist)
        self._searches: Counter[tuple[str, str, float | None]] = Counter()
        # Bit rates that are as wide in every mode are routed as one.
        self._alike: dict[float | None, float | None] = {None: None}
        if optics := network.optics:
            first: dict[tuple[int, ...], float] = {}
            for gbps in scenario.gbps or ():
                self._alike[gbps] = first.setdefault(
                    tuple(optics.width(mode, gbps) for mode in optics.modes), gbps
                )

    def offer(self, count: int) -> Tally:
        tally, departures, free, taken = Tally(), self._departures, self._free, self._taken
        capacity, has_modes = self._capacity, self._network.optics is not None
        choices, alike, compact = self._choices, self._alike, self._scenario.algorithm == "compact"
        threshold = next(n for n in range(capacity + 1) if n / capacity >= self._scenario.threshold)
        peak, held = max(taken), sum(taken)
        number = peaks = above = channels = hops = 0
        offered = total_cost = 0.0
        for time, leaves, source, target, gbps in islice(self._arrivals, count):
            while departures[0][0] <= time:
                _, arcs, block, width = heappop(departures)
                held -= width * len(arcs)
                for arc in arcs:
                    free[arc] ^= block
                    before = taken[arc]
                    taken[arc] = before - width
                    if before == peak:
                        peak = max(taken)
            peaks += peak
            channels += held
            if was_above := peak >= threshold:
                above += 1
            number += 1
            if has_modes:
                offered += gbps or DEFAULT_GBPS
                if number % FRAGMENTATION_EVERY == 1:
                    tally.count_fragmentation(fragmentation(self._by_arc()))
            if compact:
                (arcs, width, _, cost), starts = self._compact(source, target, alike[gbps], tally)
            else:
                for arcs, width, strides, cost in choices(source, target, alike[gbps]):  # noqa: B007
                    starts = -1
                    for arc in arcs:
                        starts &= free[arc]
                    for stride in strides:
                        starts &= starts >> stride
                    if starts:
                        break
                else:
                    starts = 0
                    tally.blocked[self._reason(source, target, alike[gbps])] += 1
            if not starts:
                tally.gbps_blocked += (gbps or DEFAULT_GBPS) * has_modes
                continue
            first = starts & -starts
            block = (first << width) - first
            for arc in arcs:
                free[arc] ^= block
                now = taken[arc] = taken[arc] + width
                if now > peak:
                    peak = now
            heappush(departures, (leaves, arcs, block, width))
            total_cost += cost
            hops += len(arcs)
            held += width * len(arcs)
            if not was_above and peak >= threshold:
                tally.reconfigurations += 1
        tally.arrivals, tally.accepted = number, number - sum(tally.blocked.values())
        tally.load, tally.above_threshold, tally.working_channels = peaks / capacity, above, channels
        tally.gbps_offered, tally.cost, tally.hops = offered, total_cost, hops
        return tally

    def _compact(self, source: str, target: str, gbps: float | None, tally: Tally) -> tuple[Choice, int]:
        """With the bit of its first channel, or 0 if it is blocked."""
        self._searches[source, target, gbps] += 1
        if self._searches[source, target, gbps] > _SEARCHES_BEFORE_A_LIST:
            if found := self._shortlist(source, target, gbps).cheapest(self._free, self._capacity):
                return found[0], 1 << found[1]
        elif len(self._searches) > _CACHED_LISTS:
            self._searches.clear()
        answer = self._search(source, target, gbps)
        if path := answer.primary:
            return self._as_kept((path.arcs, path.widths[0], (), path.cost)), 1 << path.channels[0]
        tally.blocked[answer.blocked or "not_found"] += 1
        return ((), 0, (), 0.0), 0

    def _reason(self, source: str, target: str, gbps: float | None) -> str:
        for arcs, width, _, _ in self._choices(source, target, gbps):
            # Each of its fibres has room, so only a search could show that no path exists.
            if width <= self._widest and all(
                starts_in(self._free[arc], self._narrowest(gbps)) for arc in arcs
            ):
                return "not_found"
        return self._search(source, target, gbps).blocked or "not_found"

    def _find_narrowest(self, gbps: float | None) -> int:
        optics = self._network.optics
        return optics.least_width(gbps or DEFAULT_GBPS) if optics else 1

    def _search(self, source: str, target: str, gbps: float | None) -> Answer:
        now = copy(self._empty)
        now.free = now.free_both_ways = self._by_arc()
        return route(now, self._request(source, target, gbps), self._scenario.limits, explain=False)

    def _find_choices(self, source: str, target: str, gbps: float | None) -> list[Choice]:
        found = first_fit_choices(self._empty, self._request(source, target, gbps), self._scenario.limits)
        return list(map(self._as_kept, found))

    def _find_shortlist(self, source: str, target: str, gbps: float | None) -> Shortlist:
        found = compact_shortlist(self._empty, self._request(source, target, gbps), self._scenario.limits)
        return found._replace(choices=list(map(self._as_kept, found.choices)))

    def _as_kept(self, choice: Choice) -> Choice:
        return tuple(arc & self._even for arc in choice[0]), *choice[1:]

    def _by_arc(self) -> list[int]:
        return [self._free[arc & self._even] for arc in range(len(self._free))]
