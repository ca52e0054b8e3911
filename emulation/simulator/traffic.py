"""The random events of one replication.

They depend on the seed and the replication, and never on what routing made of earlier events. So every
algorithm meets the same requests and the same cuts.
"""

from collections.abc import Callable, Iterator
from heapq import heapify, heapreplace
from itertools import accumulate, repeat
from math import inf
from random import Random
from typing import NamedTuple

from emulation.simulator.scenario import Scenario
from topology.errors import Invalid
from topology.model import Network


class Arrival(NamedTuple):
    time: float
    leaves: float
    source: str
    target: str


class FibreChange(NamedTuple):
    time: float
    fibre: int
    up: bool


def arrivals(network: Network, scenario: Scenario, replication: int) -> Iterator[Arrival]:
    """Poisson arrivals with exponential holding times, for ever."""
    random = Random(f"arrivals {scenario.seed} {replication}")
    draw_pair = pair_sampler(network, scenario)
    time, longest = 0.0, scenario.truncate or inf
    while True:
        time += random.expovariate(scenario.erlang)
        while (holding := random.expovariate(1.0)) >= longest:
            pass
        yield Arrival(time, time + holding, *draw_pair(random))


def bit_rates(scenario: Scenario, replication: int) -> Iterator[float | None]:
    """One for each arrival. They have their own dice, so the arrivals are the same with them as without."""
    random, rates = Random(f"rates {scenario.seed} {replication}"), scenario.gbps
    return repeat(None) if rates is None else (random.choice(rates) for _ in repeat(None))


def pair_sampler(network: Network, scenario: Scenario) -> Callable[[Random], tuple[str, str]]:
    if scenario.traffic == "demands":
        demands = {pair: size for pair, size in network.demands.items() if size > 0 and pair[0] != pair[1]}
        if not demands:
            raise Invalid("this network has no demand matrix: use uniform traffic, or a file that has one")
        pairs, sums = list(demands), list(accumulate(demands.values()))
        return lambda random: random.choices(pairs, cum_weights=sums)[0]

    names = [node.name for node in network.nodes]
    if len(names) < 2:
        raise Invalid("traffic needs a network of at least two nodes")

    def uniform_pair(random: Random) -> tuple[str, str]:
        source, other = divmod(int(random.random() * len(names) * (len(names) - 1)), len(names) - 1)
        return names[source], names[other + (other >= source)]

    return uniform_pair


def fibre_changes(network: Network, scenario: Scenario, replication: int) -> Iterator[FibreChange]:
    """Each fibre's independent cuts and repairs, in order of time. Without rates, one that never comes."""
    failure, repair = scenario.failure_rate, scenario.repair_rate
    if failure is None or repair is None or not network.fibres:
        yield FibreChange(inf, 0, True)
        return
    random = Random(f"failures {scenario.seed} {replication}")
    # Fibres start down as often as in the long run, so that slow repairs need no longer warm-up.
    share_down = failure / (failure + repair)
    coming = [
        FibreChange(0.0 if random.random() < share_down else random.expovariate(failure), fibre, False)
        for fibre in range(len(network.fibres))
    ]
    heapify(coming)
    while True:
        time, fibre, up = coming[0]
        yield heapreplace(
            coming, FibreChange(time + random.expovariate(failure if up else repair), fibre, not up)
        )
