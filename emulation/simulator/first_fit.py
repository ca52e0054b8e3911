"""`ksp-ff` with no failures and no moves, at several times the speed of the general event loop.

It is the baseline that every study runs, for millions of arrivals. Its tallies equal the general loop's.
"""

from collections.abc import Iterator
from functools import lru_cache
from heapq import heappop, heappush
from itertools import islice

from emulation.simulator.scenario import Scenario
from emulation.simulator.tally import FRAGMENTATION_EVERY, Tally
from emulation.simulator.traffic import arrivals, bit_rates
from topology.model import Network
from topology.optics import DEFAULT_GBPS
from topology.reservations import Reservations
from topology.routing import first_fit_choices, route

_CACHED_CHOICES = 100_000


def suits_first_fit(network: Network, scenario: Scenario) -> bool:
    plain = scenario.failure_rate is None and scenario.reoptimize is None
    return (
        plain and scenario.algorithm == "ksp-ff" and not any(fibre.channel_costs for fibre in network.fibres)
    )


class FirstFit:
    def __init__(self, network: Network, scenario: Scenario, replication: int) -> None:
        self._reservations = reservations = Reservations(network)
        self._scenario = scenario
        self._traffic: Iterator[tuple[tuple[float, float, str, str], float | None]] = zip(
            arrivals(network, scenario, replication), bit_rates(scenario, replication), strict=False
        )
        self._departures: list[tuple[float, tuple[int, ...], int, int]] = []
        self._held = 0
        self._request = request = lru_cache(_CACHED_CHOICES)(scenario.request)
        self._choices = lru_cache(_CACHED_CHOICES // scenario.limits.paths)(
            lambda *asked: first_fit_choices(reservations, request(*asked), scenario.limits)
        )

    def offer(self, count: int) -> Tally:
        tally, reservations, departures = Tally(), self._reservations, self._departures
        both_ways, threshold, held = self._scenario.bidirectional, self._scenario.threshold, self._held
        free = reservations.free_both_ways if both_ways else reservations.free
        has_modes = reservations.network.optics is not None
        for (time, leaves, source, target), gbps in islice(self._traffic, count):
            while departures and departures[0][0] <= time:
                _, arcs, block, size = heappop(departures)
                reservations.toggle(arcs, block, both_ways)
                held -= size
            load = reservations.load()
            tally.arrivals += 1
            tally.load += load
            tally.above_threshold += load >= threshold
            tally.working_channels += held
            if has_modes:
                tally.gbps_offered += gbps or DEFAULT_GBPS
                if tally.arrivals % FRAGMENTATION_EVERY == 1:
                    tally.count_fragmentation(reservations)
            for arcs, width, strides, cost in self._choices(source, target, gbps):
                starts = -1
                for arc in arcs:
                    starts &= free[arc]
                for stride in strides:
                    starts &= starts >> stride
                if starts:
                    block, size = (starts & -starts) * ((1 << width) - 1), width * len(arcs)
                    reservations.toggle(arcs, block, both_ways)
                    heappush(departures, (leaves, arcs, block, size))
                    held += size
                    tally.accepted += 1
                    tally.cost += cost
                    tally.hops += len(arcs)
                    tally.reconfigurations += load < threshold <= reservations.load()
                    break
            else:
                answer = route(
                    reservations, self._request(source, target, gbps), self._scenario.limits, explain=False
                )
                tally.blocked[answer.blocked or "not_found"] += 1
                tally.gbps_blocked += (gbps or DEFAULT_GBPS) * has_modes
        self._held = held
        return tally
