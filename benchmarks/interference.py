"""Whether hard requests, stalled clients or a flood delay a failover that only the controller can make.

python -m benchmarks.interference

docs/operating.md gives the method.
"""

import multiprocessing
import socket
import statistics
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress

import msgpack

from emulation.testbed import Testbed
from emulation.testbed.waiting import wait_for
from ryu_app.base.addresses import parse_address
from twinlight import Client
from twinlight.output import print_table

SOURCE, TARGET = "Seattle", "Princeton"
CUTS = 15


def keep_asking(rpc: str, method: str, keys: dict[str, str]) -> None:
    client = Client(rpc)
    for _ in range(100_000):
        client.pipeline([(method, keys)] * 8)


@contextmanager
def asking(testbed: Testbed, method: str, **keys: str) -> Iterator[None]:
    process = multiprocessing.get_context("spawn").Process(
        target=keep_asking, args=(testbed.controller.rpc, method, keys)
    )
    before = testbed.client.metrics()
    process.start()
    try:
        wait_for(lambda: testbed.client.metrics() != before, "the first answer")
        yield
    finally:
        process.kill()
        process.join()


@contextmanager
def stalled(testbed: Testbed) -> Iterator[None]:
    with ExitStack() as stack:
        for _ in range(4):
            connection = stack.enter_context(
                socket.create_connection(parse_address(testbed.controller.rpc), 1)
            )
            with suppress(TimeoutError):
                connection.sendall(msgpack.packb([0, 0, "subscribe", []]))
                for _ in range(10_000):
                    connection.sendall(msgpack.packb([0, 1, "topology", []]) * 1000)
        yield


@contextmanager
def flooding(testbed: Testbed) -> Iterator[None]:
    """About 1,000 copies a second of a probe, the only frame that reaches the controller."""
    [probe, *_] = testbed.receive(probes=True, timeout=10)
    done = threading.Event()

    def flood() -> None:
        while not done.wait(0.005):
            for _ in range(5):
                testbed.send("Houston", probe.data, port=2)

    thread = threading.Thread(target=flood)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def outage(testbed: Testbed) -> float:
    service = testbed.client.create(SOURCE, TARGET)
    fibre = service["primary"]["fibres"][1]
    gap = testbed.measure_outage(service, fibre).longest_gap
    testbed.client.delete(service["name"])
    testbed.repair(fibre)
    testbed.wait_ready()
    return gap


def main() -> None:
    ends = {"source": SOURCE, "target": TARGET}
    cases: dict[str, Callable[[Testbed], AbstractContextManager[None]]] = {
        "nothing else": lambda _: nullcontext(),
        "ilp requests, without pause": lambda testbed: asking(testbed, "compute", **ends, algorithm="ilp"),
        "optimal requests, without pause": lambda testbed: asking(testbed, "compute", **ends),
        "4 clients that send and never read": stalled,
        "a host floods probe frames": flooding,
    }
    with Testbed("nobel-us", hosts=False, environment={"TWINLIGHT_FAILOVER": "controller"}) as testbed:
        gaps = {}
        for label, interference in cases.items():
            with interference(testbed):
                gaps[label] = [outage(testbed) * 1000 for _ in range(CUTS)]
    alone = statistics.median(gaps["nothing else"])
    print_table(
        ("meanwhile", "median ms", "worst ms", "median ÷ alone"),
        (
            (label, f"{statistics.median(ms):.1f}", f"{max(ms):.1f}", f"{statistics.median(ms) / alone:.2f}")
            for label, ms in gaps.items()
        ),
    )


if __name__ == "__main__":
    main()
