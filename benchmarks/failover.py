"""The outage that packets see when a fibre is cut, beside the testbed's own floor.

python -m benchmarks.failover [--cuts 20] [--runtime ryu|os-ken]

docs/testbed.md gives the method.
"""

import argparse
import os
import signal
import statistics
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from itertools import pairwise
from typing import Any, NamedTuple

import networkx as nx

from benchmarks.measuring import all_done
from emulation.testbed import Testbed
from emulation.testbed.stream import Stream
from emulation.testbed.waiting import holds_within
from topology.formats import load_network
from twinlight.output import print_table

SOURCE, TARGET = "Seattle", "Princeton"
CHANNELS = 200
RATE = 1000
WATCHED_SECONDS = 0.25
FRAMES_AT_CUT = 10
FLOOR_PORT, FLOOR_TAG, FLOOR_GROUP = 2, 2000, 1


class Case(NamedTuple):
    label: str
    failover: str
    services: int
    protection: str = "dedicated"
    target: float | None = None  # the most that the median may be, in floors
    paused: bool = False  # whether the controller is stopped during the cut


NO_CUT = Case("no cut: the meter alone", "switches", 0)
FLOORS = {
    "switches": Case("floor: one hand-made group", "switches", 0),
    "controller": Case("floor, beside the rows below", "controller", 0),
}
ONE = Case("switches, 1 service", "switches", 1)
MANY = Case("switches, 80 services", "switches", 80, target=1.25)
CASES = (
    NO_CUT,
    FLOORS["switches"],
    ONE,
    MANY,
    Case("switches, 80 services, controller paused", "switches", 80, paused=True),
    Case("shared, 40 services", "switches", 40, "shared", target=2.5),
    FLOORS["controller"],
    Case("controller only, 1 service", "controller", 1),
    Case("controller only, 80 services", "controller", 80, target=2),
)


class Sample(NamedTuple):
    outage: float
    longest_gap: float
    lost: int


def longest_gap(times: Iterable[float]) -> float:
    return max(later - earlier for earlier, later in pairwise(sorted(times)))


def sample_of(arrivals: Mapping[int, float], cut_at: int) -> Sample:
    """The outage runs from before the first lost frame to after the last, or is a longer gap at the cut.

    Frames take the services in turn, so the losses go on until the slowest service is back.
    """
    lost = [number for number in range(min(arrivals), max(arrivals)) if number not in arrivals]
    span = arrivals[lost[-1] + 1] - arrivals[lost[0] - 1] if lost else 0.0
    near = range(min([cut_at, *lost]) - FRAMES_AT_CUT, max([cut_at, *lost]) + FRAMES_AT_CUT)
    at_cut = longest_gap(when for number, when in arrivals.items() if number in near)
    return Sample(max(span, at_cut), longest_gap(arrivals.values()), len(lost))


def watch(testbed: Testbed, ends: Mapping[str, Any], fibre: str | None) -> Sample:
    frames = max(len(ends["vlans"]), 2 * FRAMES_AT_CUT)
    with testbed.stream(ends, rate=RATE, both_ways=False) as stream:
        require(runs_clean(stream, frames), "every service to carry traffic before the cut")
        stream.reset()
        require(stream.flows(frames=2 * FRAMES_AT_CUT), "traffic before the cut")
        cut_at = stream.report().sent
        if fibre:
            testbed.cut(fibre)
        time.sleep(WATCHED_SECONDS)
        require(runs_clean(stream, frames), "every service to recover")
        return sample_of(stream.arrivals(), cut_at)


def runs_clean(stream: Stream, frames: int) -> bool:
    """Whether that many frames in a row, and so one on every service, soon arrive without a loss."""
    for _ in range(20):
        lost = stream.report().lost
        if not stream.flows(frames=frames):
            return False
        if stream.report().lost == lost:
            return True
    return False


def require(holds: bool, what: str) -> None:
    if not holds:
        raise SystemExit(f"the benchmark expected {what}")


@contextmanager
def services(testbed: Testbed, case: Case, nodes: Sequence[str], fibre: str) -> Iterator[dict[str, Any]]:
    """Fresh services, so that the fibre is on the active path of each."""
    vlans = list(range(1, case.services + 1))
    keys = {"source": SOURCE, "target": TARGET, "source_port": 1, "target_port": 1}
    orders = [("create", {**keys, "protection": case.protection, "vlan": vlan}) for vlan in vlans]
    made = all_done(testbed.client.pipeline(orders))
    require(all(fibre in each[each["active"]]["fibres"] for each in made), "the fibre on each active path")
    # A frame each way over each service, so that the switches have every cached flow to revise.
    with testbed.stream({**keys, "vlans": vlans}, rate=RATE / 2) as stream:
        require(stream.flows(frames=len(vlans)), "traffic on new services")
    yield {"source": nodes[0], "target": nodes[-1], "vlans": vlans}

    def moved() -> bool:
        return not any(fibre in each[each["active"]]["fibres"] for each in testbed.client.list())

    require(holds_within(moved, 5), "each service to move")
    all_done(testbed.client.pipeline(("delete", {"name": each["name"]}) for each in made))


@contextmanager
def hand_made(testbed: Testbed, nodes: Sequence[str], fibre: str) -> Iterator[dict[str, Any]]:
    """The same route, with one group before the fibre whose second bucket takes the shortest way on."""
    fibres = testbed.network.fibres
    ports = {(f.a, f.b): f.a_port for f in fibres} | {(f.b, f.a): f.b_port for f in fibres}
    cut = fibres[testbed.network.fibre_id(fibre)]
    before = min(cut.a, cut.b, key=nodes.index)
    detour = nx.shortest_path(nx.Graph((f.a, f.b) for f in fibres if f is not cut), before, nodes[-1])
    rules = defaultdict(list)

    def carry(route: Sequence[str], tag: int) -> None:
        for previous, node, following in zip(route, route[1:], [*route[2:], None], strict=False):
            onward = f"output:{ports[node, following]}" if following else f"pop_vlan,output:{FLOOR_PORT}"
            onward = f"group:{FLOOR_GROUP}" if (node, tag) == (before, FLOOR_TAG) else onward
            rules[node].append(f"in_port={ports[node, previous]},dl_vlan={tag},actions={onward}")

    carry(nodes, FLOOR_TAG)
    carry(detour, FLOOR_TAG + 1)
    add = f"push_vlan:0x88a8,set_field:{0x1000 | FLOOR_TAG}->vlan_vid,output:{ports[nodes[0], nodes[1]]}"
    rules[nodes[0]].append(f"in_port={FLOOR_PORT},actions={add}")
    ahead, aside = ports[before, nodes[nodes.index(before) + 1]], ports[before, detour[1]]
    # The detour may leave by the port that the frame came in on, which only `in_port` can name.
    leave = "in_port" if detour[1] == nodes[nodes.index(before) - 1] else f"output:{aside}"
    testbed.switch(before).ofctl(
        "add-group",
        f"group_id={FLOOR_GROUP},type=ff,bucket=watch_port:{ahead},output:{ahead},"
        f"bucket=watch_port:{aside},set_field:{0x1000 | FLOOR_TAG + 1}->vlan_vid,{leave}",
    )
    for node, lines in rules.items():
        testbed.switch(node).ofctl("add-flows", "-", stdin="\n".join(f"cookie=1,{line}" for line in lines))
    ends = {"source": nodes[0], "target": nodes[-1], "vlans": [None]}
    yield {**ends, "source_port": FLOOR_PORT, "target_port": FLOOR_PORT}
    for node in rules:
        testbed.switch(node).ofctl("del-flows", "cookie=1/-1")
    testbed.switch(before).ofctl("del-groups", f"group_id={FLOOR_GROUP}")


@contextmanager
def paused(testbed: Testbed) -> Iterator[None]:
    pid = testbed.controller.pid
    assert pid
    os.kill(pid, signal.SIGSTOP)
    try:
        yield
    finally:
        os.kill(pid, signal.SIGCONT)


def measure(testbed: Testbed, cuts: int) -> dict[Case, list[Sample]]:
    primary = testbed.client.compute(SOURCE, TARGET)["primary"]
    fibre = primary["fibres"][len(primary["fibres"]) // 2]
    print(f"Cutting {fibre}, on the route {' > '.join(primary['nodes'])}, under {testbed.controller.runtime}")
    samples = defaultdict(list)
    for failover in FLOORS:
        testbed.controller.kill()
        testbed.controller.environment["TWINLIGHT_FAILOVER"] = failover
        testbed.controller.start()
        # Cases take turns, so that a busy spell on the machine falls on all of them.
        for turn in range(cuts):
            nodes = primary["nodes"][:: -1 if turn % 2 else 1]
            for case in (case for case in CASES if case.failover == failover):
                rig = (
                    services(testbed, case, nodes, fibre)
                    if case.services
                    else hand_made(testbed, nodes, fibre)
                )
                with rig as ends, paused(testbed) if case.paused else nullcontext():
                    samples[case].append(watch(testbed, ends, None if case is NO_CUT else fibre))
                testbed.repair(fibre)
                testbed.wait_ready()
    return samples


def report(samples: Mapping[Case, Sequence[Sample]]) -> None:
    medians = {case: statistics.median(sample.outage for sample in samples[case]) for case in CASES}

    def verdict(ratio: float, target: float | None) -> str:
        return "" if target is None else f"at most {target:g}: {'met' if ratio <= target else 'MISSED'}"

    print_table(
        ("case", "median ms", "worst ms", "frames lost", "longest gap ms", "× floor", "target"),
        [
            (
                case.label,
                f"{medians[case] * 1000:.1f}",
                f"{max(sample.outage for sample in samples[case]) * 1000:.1f}",
                f"{statistics.median(sample.lost for sample in samples[case]):g}",
                f"{statistics.median(sample.longest_gap for sample in samples[case]) * 1000:.1f}",
                f"{medians[case] / medians[FLOORS[case.failover]]:.2f}",
                verdict(medians[case] / medians[FLOORS[case.failover]], case.target),
            )
            for case in CASES
        ],
    )
    ratio = medians[MANY] / medians[ONE]
    print(f"80 services against one: {ratio:.2f} ({verdict(ratio, 1.25)})")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cuts", type=int, default=20)
    parser.add_argument("--runtime", choices=("ryu", "os-ken"), default="auto")
    options = parser.parse_args()
    network = load_network("nobel-us", channels=CHANNELS)
    with Testbed(network, hosts=False, client_ports=2, controller=options.runtime) as testbed:
        report(measure(testbed, options.cuts))


if __name__ == "__main__":
    main()
