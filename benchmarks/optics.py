"""`optimal` with modes and regenerators, beside networkx finding one bare disjoint pair in the same run.

python -m benchmarks.optics [--networks germany50 conus.json] [--requests 500]

docs/optics.md gives the method.
"""

import argparse
import os
import random
import sys
from collections import Counter
from dataclasses import replace
from statistics import median
from time import process_time

from benchmarks.measuring import peak_megabytes
from benchmarks.routing import networkx_pair
from topology.channels import block
from topology.checker import check_answer
from topology.formats import load_network
from topology.model import Conversion, Network
from topology.replanning import Plan
from topology.request import Request
from topology.reservations import Reservations
from topology.routing import route
from twinlight.output import print_table

CHANNELS, IN_USE = 320, 0.5
RATES = (100.0, 200.0, 400.0)
WIDTHS = (3, 4, 6, 9)
# Germany is small, so these reach a short way: every mode then has its turn.
SHORT_REACH = {
    "grid_ghz": 12.5,
    "guard": 1,
    "modes": [
        {"name": f"{gbps} a channel", "gbps_per_channel": gbps, "reach_km": km}
        for gbps, km in ((50, 150), (37.5, 300), (25, 600), (12.5, 1200))
    ],
}


def with_regenerators(name: str, rng: random.Random) -> Network:
    """At a third of the nodes. A network with no optics of its own gets `SHORT_REACH`."""
    network = load_network(name, channels=CHANNELS, conversion="full")
    if network.optics is None:
        network = load_network(name, channels=CHANNELS, conversion="full", optics=SHORT_REACH)
    able = set(rng.sample(list(network.node_ids), len(network.nodes) // 3))
    return network.changed(
        nodes=[n if n.name in able else replace(n, conversion=Conversion("none")) for n in network.nodes]
    )


def random_request(network: Network, rng: random.Random) -> Request:
    source, target = rng.sample(list(network.node_ids), 2)
    return Request(source=source, target=target, gbps=rng.choice(RATES))


def scattered(network: Network, rng: random.Random) -> Reservations:
    """Blocks lie at random on each fibre, with no regard to the next: the hard case."""

    def used() -> int:
        mask = 0
        while mask.bit_count() < IN_USE * CHANNELS:
            width = rng.choice(WIDTHS)
            if not mask & (more := block(rng.randint(1, CHANNELS - width + 1), width)):
                mask |= more
        return mask

    return Reservations(network.changed(fibres=[replace(fibre, used=used()) for fibre in network.fibres]))


def after_traffic(network: Network, rng: random.Random) -> Reservations:
    """Unprotected services come, and a third of them go, until half of all channels are taken."""
    reservations, held = Reservations(network.changed()), []
    for _ in range(100_000):
        if sum(mask.bit_count() for mask in reservations.free) < (1 - IN_USE) * CHANNELS * len(
            reservations.free
        ):
            break
        request = random_request(network, rng).model_copy(update={"protection": "none"})
        if path := route(reservations, request, explain=False).primary:
            held.append(plan := Plan(path, None))
            plan.reserve_in(reservations, request)
            if rng.random() < 1 / 3:
                held.pop(rng.randrange(len(held))).release_in(reservations, request)
    taken = [replace(fibre, used=reservations.taken(place)) for place, fibre in enumerate(network.fibres)]
    return Reservations(network.changed(fibres=taken))


def measure(reservations: Reservations, rng: random.Random, count: int) -> tuple[float, float, list[str]]:
    """The ratio to networkx, the share proved, and a table's cells. The two take turns, and caches start cold."""
    network, bare_pair = reservations.network, networkx_pair(reservations.network)
    ours, theirs, outcomes = [], [], Counter[str]()
    for _ in range(count):
        request = random_request(network, rng)
        began = process_time()
        bare_pair(network.node_id(request.source), network.node_id(request.target))
        between = process_time()
        answer = route(reservations, request)
        ours.append(process_time() - between)
        theirs.append(between - began)
        if answer.primary:
            check_answer(reservations, request, answer)
        outcomes[answer.blocked or ("optimal" if answer.optimal else "unproved")] += 1
    ratio, proved = median(ours) / median(theirs), 1 - (outcomes["unproved"] + outcomes["not_found"]) / count
    times = (median(ours), sorted(ours)[int(0.99 * count)], median(theirs))
    blocked = (outcomes[reason] / count for reason in ("no_reach", "no_channels"))
    return (
        ratio,
        proved,
        [*(f"{1000 * s:.1f}" for s in times), f"{ratio:.2f}", *(f"{s:.1%}" for s in (proved, *blocked))],
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--networks", nargs="+", default=["germany50"])
    parser.add_argument("--requests", type=int, default=500)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    rows, checked = [], []
    for name in options.networks:
        for fill in (scattered, after_traffic):
            rng = random.Random(options.seed)
            ratio, proved, cells = measure(fill(with_regenerators(name, rng), rng), rng, options.requests)
            rows.append([name, fill.__name__.replace("_", " "), *cells])
            if name == "germany50":
                checked += [
                    (f"{rows[-1][1]}: ÷ networkx", ratio, 5),
                    (f"{rows[-1][1]}: unproved", 1 - proved, 0.01),
                ]
    headings = ["median ms", "p99 ms", "networkx ms", "÷ networkx", "proved", "no_reach", "no_channels"]
    print_table(["network", "blocks", *headings], rows)
    checked.append(("peak MB", peak_megabytes(os.getpid()), 150))
    for what, value, most in checked:
        print(f"{'met   ' if value <= most else 'MISSED'}  {what} = {value:.3g} (at most {most:.3g})")
    return int(any(value > most for _, value, most in checked))


if __name__ == "__main__":
    sys.exit(main())
