"""How soon a standby takes over, whether it ever does so wrongly, and what etcd costs.

python -m benchmarks.standby [takeover] [rate] [busy]

docs/operating.md gives the method.
"""

import itertools
import os
import random
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager

from benchmarks.measuring import all_done
from benchmarks.provisioning import BATCH, NETWORK, SERVICES, create_batch
from emulation.testbed import Testbed
from emulation.testbed.etcd import Cluster
from emulation.testbed.workspace import Workspace
from twinlight.output import print_table, say

HELD, STREAMS, RATE = 500, 4, 50
RUNS = int(os.environ.get("RUNS", 20))
BUSY_SECONDS = float(os.environ.get("BUSY_SECONDS", 600))
NODES = sorted(NETWORK.node_ids)


@contextmanager
def on_three_members() -> Iterator[Testbed]:
    with closing(Workspace()) as workspace, closing(Cluster(workspace, 3)) as etcd:
        etcd.start()
        etcd.wait_ready()
        store = {"TWINLIGHT_STORE": etcd.url()}
        with Testbed(
            NETWORK, controller="ryu", hosts=False, client_ports=1, standby=True, environment=store
        ) as testbed:
            yield testbed


def orders(dice: random.Random) -> Iterator[dict[str, object]]:
    for number in itertools.count():
        source, target = dice.sample(NODES, 2)
        vlan = number + 1 if number < HELD else HELD + 1 + number % 3000
        protection = ("dedicated", "shared")[number % 2]
        yield {
            "name": f"s{number}",
            "source": source,
            "target": target,
            "vlan": vlan,
            "protection": protection,
        }


def takeover() -> None:
    coming, rows = orders(random.Random(1)), []
    with on_three_members() as testbed:
        client = testbed.client
        held = all_done(client.pipeline(("create", next(coming)) for _ in range(HELD)))
        for how in ("kill", "freeze", "stop"):
            times, sent, lost = [], 0, 0
            for run in range(RUNS):
                testbed.wait_ready()
                active = testbed.controller
                with ExitStack() as stack:
                    streams = [
                        stack.enter_context(testbed.stream(s, rate=RATE))
                        for s in held[run * STREAMS :][:STREAMS]
                    ]
                    assert all(stream.flows() for stream in streams)
                    started = time.perf_counter()
                    getattr(active, how)()
                    created = client.call("create", **next(coming))
                    times.append(time.perf_counter() - started)
                    # The streams run on while the other comes back as the standby.
                    active.thaw()
                    active.start()
                    testbed.wait_ready()
                reports = [stream.report() for stream in streams]
                sent += sum(report.sent for report in reports)
                lost += sum(report.lost + report.strays for report in reports)
                client.delete(created["name"])
            rows.append((how, f"{statistics.median(times):.2f}", f"{max(times):.2f}", f"{lost} of {sent:,}"))
        assert client.audit()["ok"] and client.status()["services"] == HELD
    print_table(("the active one gets", "median, s (target 1)", "worst, s (target 2)", "frames lost"), rows)


def rate() -> None:
    def creates_a_second(testbed: Testbed) -> float:
        dice = random.Random(1)
        return SERVICES / sum(create_batch(testbed, dice, first) for first in range(0, SERVICES, BATCH))

    rows = []
    for _ in range(3):
        with Testbed(NETWORK, controller="ryu", hosts=False, client_ports=1) as testbed:
            alone = creates_a_second(testbed)
        with on_three_members() as testbed:
            shared = creates_a_second(testbed)
        rows.append((f"{alone:.0f}", f"{shared:.0f}", f"{shared / alone:.2f}"))
    print_table(("SQLite, a second", "three members and a standby", "ratio (target 0.5)"), rows)


def busy() -> None:
    coming, changes = orders(random.Random(1)), 0
    with on_three_members() as testbed, ExitStack() as stack:
        client = testbed.client
        all_done(client.pipeline(("create", next(coming)) for _ in range(HELD)))
        for _ in range(burners := 2 * (os.cpu_count() or 1)):
            burner = stack.enter_context(subprocess.Popen([sys.executable, "-c", "while True: pass"]))
            stack.callback(burner.kill)
        end, loads = time.monotonic() + BUSY_SECONDS, []
        while time.monotonic() < end:
            created = all_done(client.pipeline(("create", next(coming)) for _ in range(50)))
            client.list()
            all_done(client.pipeline(("delete", {"name": service["name"]}) for service in created))
            changes += 2 * len(created)
            loads.append(os.getloadavg()[0])
        elections = sum(controller.log().count("active, in generation") for controller in testbed.controllers)
    say(
        f"{elections - 1} false takeovers in {BUSY_SECONDS:g} s, beside {burners} spinning processes and "
        f"{changes:,} changes, at a load of {statistics.median(loads):.1f}"
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (takeover, rate, busy)}
    for name in sys.argv[1:] or parts:
        parts[name]()
