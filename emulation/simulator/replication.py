"""One independent run: the event loop."""

from functools import lru_cache
from heapq import heappop, heappush
from itertools import islice
from math import inf

from emulation.simulator.holdings import Service
from emulation.simulator.scenario import Scenario
from emulation.simulator.services import Services
from emulation.simulator.tally import FRAGMENTATION_EVERY, Tally
from emulation.simulator.traffic import arrivals, fibre_changes
from emulation.simulator.transparent import Transparent, is_transparent
from topology.model import Network
from topology.optics import DEFAULT_GBPS
from topology.replanning import Plan
from topology.request import Request
from topology.routing import route

_CACHED_REQUESTS = 16_384


def run_of(network: Network, scenario: Scenario, replication: int) -> "Transparent | Replication":
    return (Transparent if is_transparent(network, scenario) else Replication)(network, scenario, replication)


def replicate(network: Network, scenario: Scenario, replication: int) -> Tally:
    run = run_of(network, scenario, replication)
    run.offer(scenario.warmup_arrivals)
    return run.offer(scenario.arrivals_in(replication))


class Replication:
    def __init__(self, network: Network, scenario: Scenario, replication: int) -> None:
        self.services = Services(network, scenario.limits)
        self._scenario = scenario
        self._request = lru_cache(_CACHED_REQUESTS)(scenario.request)
        self._arrivals = enumerate(arrivals(network, scenario, replication))
        self._changes = fibre_changes(network, scenario, replication)
        self._change = next(self._changes)
        self._departures: list[tuple[float, int, Service]] = []
        self._now = 0.0

    def offer(self, count: int) -> Tally:
        """Go on for `count` more arrivals, and tally them."""
        tally = Tally()
        departures, fibres_fail = self._departures, self._scenario.failure_rate is not None
        for number, (time, leaves, *asked) in islice(self._arrivals, count):
            if fibres_fail:
                self._run_until(time, tally)
            while departures and departures[0][0] <= time:
                self.services.remove(heappop(departures)[2])
            self._arrive(number, self._request(*asked), leaves, tally)
        return tally

    def _run_until(self, time: float, tally: Tally) -> None:
        """Take departures, cuts and repairs in order, and time the services' states between them."""
        services, departures = self.services, self._departures
        while True:
            leaves = departures[0][0] if departures else inf
            soonest = min(leaves, self._change.time, time)
            span, self._now = soonest - self._now, soonest
            tally.service_time += span * len(departures)
            tally.down_time += span * services.down
            tally.unprotected_time += span * services.unprotected
            if soonest == leaves:
                services.remove(heappop(departures)[2])
            elif soonest == self._change.time:
                self._change_fibre(tally)
            else:
                return

    def _change_fibre(self, tally: Tally) -> None:
        if self._change.up:
            self.services.repair(self._change.fibre)
        else:
            self.services.cut(self._change.fibre)
            tally.cuts += 1
        self._change = next(self._changes)

    def _arrive(self, number: int, request: Request, leaves: float, tally: Tally) -> None:
        services, scenario = self.services, self._scenario
        reservations = services.reservations
        load = reservations.load()
        tally.load += load
        tally.above_threshold += load >= scenario.threshold
        tally.working_channels += services.holdings.working_channels
        tally.spare_channels += services.holdings.spare_channels

        answer = route(reservations, request, scenario.limits, explain=False)
        tally.count(answer)
        if reservations.network.optics:
            self._tally_spectrum(request.gbps or DEFAULT_GBPS, answer.primary is None, tally)
        if answer.primary is None:
            return
        service = services.add(request, Plan(answer.primary, answer.backup))
        heappush(self._departures, (leaves, number, service))
        if load < scenario.threshold <= reservations.load():
            tally.reconfigurations += 1
            if scenario.reoptimize:
                tally.moves += services.reoptimize(scenario.reoptimize)

    def _tally_spectrum(self, gbps: float, blocked: bool, tally: Tally) -> None:
        tally.gbps_offered += gbps
        tally.gbps_blocked += gbps * blocked
        tally.regenerators += self.services.holdings.regenerators
        if tally.arrivals % FRAGMENTATION_EVERY == 1:
            tally.count_fragmentation(self.services.reservations.fragmentation())
