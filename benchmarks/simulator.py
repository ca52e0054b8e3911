"""The simulator's rate beside networkx's, and its memory at ten times the arrivals.

python -m benchmarks.simulator
"""

import os
import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import islice
from multiprocessing import get_context
from statistics import median
from time import process_time

import networkx as nx

from benchmarks.measuring import peak_megabytes
from emulation.simulator.replication import Replication, replicate
from emulation.simulator.scenario import Scenario
from emulation.simulator.traffic import arrivals
from topology.formats import load_network
from topology.model import Network
from twinlight.output import print_table, say

NETWORK, ERLANG = "nobel-us", 80
ROUNDS, ARRIVALS_A_ROUND, PAIRS_A_ROUND = 9, 2000, 300
SHORT_RUN = 20_000
LEAST_SPEEDUP, MOST_GROWTH = 5, 1.05


def bare_pair_rate(network: Network) -> float:
    """Bare disjoint pairs a second, for the simulator's own node pairs, on a graph built beforehand."""
    graph = nx.DiGraph()
    for fibre in network.fibres:
        graph.add_edges_from([(fibre.a, fibre.b), (fibre.b, fibre.a)], capacity=1, weight=round(fibre.cost))
    requests = list(islice(arrivals(network, Scenario(erlang=ERLANG), 0), PAIRS_A_ROUND))
    started = process_time()
    for _, _, start, end, _ in requests:
        source, target = graph.nodes[start], graph.nodes[end]
        source["demand"], target["demand"] = -2, 2
        nx.min_cost_flow(graph)
        source["demand"] = target["demand"] = 0
    return len(requests) / (process_time() - started)


def arrival_rate(run: Replication) -> float:
    """Arrivals a second: drawing, routing, reserving, tallying and releasing."""
    started = process_time()
    return run.offer(ARRIVALS_A_ROUND).arrivals / (process_time() - started)


def peak_after(count: int) -> float:
    """This process's peak resident memory, after one replication of `count` arrivals."""
    scenario = Scenario(erlang=ERLANG, algorithm="approx", arrivals=count, replications=1)
    replicate(load_network(NETWORK), scenario, 0)
    return peak_megabytes(os.getpid())


def main() -> None:
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh_processes:
        short, long = fresh_processes.map(peak_after, (SHORT_RUN, 10 * SHORT_RUN))
    network = load_network(NETWORK, channels=40, conversion="full")
    runs = {}
    for algorithm, protection in (("approx", "dedicated"), ("optimal", "dedicated"), ("optimal", "shared")):
        scenario = Scenario.model_validate(
            {"erlang": ERLANG, "algorithm": algorithm, "protection": protection}
        )
        run = runs[f"{algorithm}, {protection}"] = Replication(network, scenario, 0)
        run.offer(scenario.warmup_arrivals)

    # Rounds alternate, so that a busy machine slows each side alike.
    rounds = [[bare_pair_rate(network), *map(arrival_rate, runs.values())] for _ in range(ROUNDS)]
    rates = [median(column) for column in zip(*rounds, strict=True)]
    say(f"{NETWORK}, 40 channels, full conversion, {ERLANG} Erlang; one core, median of {ROUNDS} rounds\n")
    names = ["networkx min_cost_flow, bare pairs", *runs]
    print_table(
        ["what", "a second", "× networkx"],
        ([name, f"{rate:,.0f}", f"{rate / rates[0]:.1f}"] for name, rate in zip(names, rates, strict=True)),
    )
    say(f"\npeak memory: {short:.1f} MB at {SHORT_RUN:,} arrivals, {long:.1f} MB at {10 * SHORT_RUN:,}")
    targets = {
        f"approx at {LEAST_SPEEDUP} × networkx or better": rates[1] >= LEAST_SPEEDUP * rates[0],
        f"memory grows at most {MOST_GROWTH} ×": long <= MOST_GROWTH * short,
    }
    for target, met in targets.items():
        say(f"{'met' if met else 'MISSED'}: {target}")
    sys.exit(not all(targets.values()))


if __name__ == "__main__":
    main()
