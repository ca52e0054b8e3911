"""What it costs to keep checking the switches, with 2,000 services on 50 of them.

python -m benchmarks.checking

docs/operating.md gives the method.
"""

import os
import random
import time
from collections.abc import Iterable
from pathlib import Path

from benchmarks.provisioning import BATCH, NETWORK, SERVICES, create_batch
from emulation.testbed import Testbed
from twinlight.output import print_table

WATCHED_SECONDS, ROUNDS = 16, 4
TAMPERINGS = 5
UNCHECKED = str(Path(__file__).with_name("ryu_apps") / "unchecked.py")


def processor_seconds(pids: Iterable[int]) -> float:
    fields = (Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split() for pid in pids)
    return sum(int(each[11]) + int(each[12]) for each in fields) / os.sysconf("SC_CLK_TCK")


def idle_shares(testbed: Testbed, checking: bool) -> list[float]:
    """Of one core: the controller's, and all the switches'."""
    testbed.controller.kill()
    testbed.controller.arguments = [] if checking else [UNCHECKED]
    testbed.controller.start()
    groups = [[testbed.controller.pid], [testbed.switch(node.name).pid for node in NETWORK.nodes]]
    time.sleep(WATCHED_SECONDS / 3)
    before = list(map(processor_seconds, groups))
    time.sleep(WATCHED_SECONDS)
    return [
        (processor_seconds(pids) - start) / WATCHED_SECONDS
        for pids, start in zip(groups, before, strict=True)
    ]


def time_to_notice(testbed: Testbed, node: str) -> float:
    switch = testbed.switch(node)
    flow = next(flow for flow in switch.tables().flows if "in_port=" in flow)
    with testbed.client.subscribe(timeout=30) as events:
        switch.ofctl("del-flows", "--strict", flow.split()[1])
        started = time.perf_counter()
        next(event for event in events if event["type"] == "rules_repaired")
        return time.perf_counter() - started


def main() -> None:
    dice = random.Random(1)
    with Testbed(NETWORK, controller="ryu", hosts=False, client_ports=1) as testbed:
        for first in range(0, SERVICES, BATCH):
            create_batch(testbed, dice, first)
        rules = sum(len(table) for node in NETWORK.nodes for table in testbed.switch(node.name).tables())
        pairs = [(idle_shares(testbed, False), idle_shares(testbed, True)) for _ in range(ROUNDS)]
        noticed = [time_to_notice(testbed, node.name) for node in dice.sample(NETWORK.nodes, TAMPERINGS)]
    print(
        f"{SERVICES:,} services, {rules:,} rules, {len(NETWORK.nodes)} switches. Shares of one core, in each pair:"
    )
    print_table(
        ("process", "unchecked", "checked", "checking", "target"),
        [
            (
                label,
                " ".join(f"{without[place]:.1%}" for without, _ in pairs),
                " ".join(f"{checked[place]:.1%}" for _, checked in pairs),
                f"{sum(checked[place] - without[place] for without, checked in pairs) / ROUNDS:.1%}",
                target,
            )
            for place, (label, target) in enumerate([("controller", "5%"), ("all switches", "")])
        ],
    )
    print(f"A deleted rule was noticed after {', '.join(f'{s:.1f}' for s in noticed)} s (target: 10 s)")


if __name__ == "__main__":
    main()
