"""T-API's whole context beside REST's list, with 2,000 services on 50 nodes; and a failover meanwhile.

python -m benchmarks.tapi

docs/tapi.md gives the method.
"""

import multiprocessing
import random
import subprocess
import sys
from statistics import median
from time import perf_counter

import httpx

from benchmarks.provisioning import BATCH, NETWORK, SERVICES, create_batch
from emulation.testbed import Testbed
from topology.formats import network_from_dict, network_to_dict
from topology.model import Network
from twinlight.output import print_table

ROUNDS, CUTS = 9, 9
REST, CONTEXT = "/api/v1/services", "/restconf/data/tapi-common:context"


def with_a_triangle() -> Network:
    """Three more nodes, where a cut moves one service only."""
    data = network_to_dict(NETWORK)
    data["nodes"] += [{"name": name} for name in "XYZ"]
    data["fibres"] += [{"name": a + b, "a": a, "b": b, "cost": 1} for a, b in ("XY", "XZ", "ZY")]
    return network_from_dict(data)


def fetched(http: httpx.Client, path: str) -> tuple[float, int]:
    started = perf_counter()
    size = len(http.get(path).raise_for_status().content)
    return perf_counter() - started, size


def client_of(url: str) -> httpx.Client:
    return httpx.Client(
        base_url=url, headers={"Accept": "application/yang-data+json"}, trust_env=False, timeout=60
    )


def keep_fetching(url: str, path: str) -> None:
    with client_of(url) as http:
        for _ in range(10_000):
            fetched(http, path)


def outages(testbed: Testbed, fibre: str) -> list[float]:
    gaps = []
    for _ in range(CUTS):
        service = testbed.client.create("X", "Y")
        gaps.append(testbed.measure_outage(service, fibre).longest_gap * 1000)
        testbed.client.delete(service["name"])
        testbed.repair(fibre)
        testbed.wait_ready()
    return gaps


def main() -> None:
    dice, environment = random.Random(1), {"TWINLIGHT_FAILOVER": "controller"}
    with Testbed(
        with_a_triangle(), controller="ryu", hosts=False, client_ports=1, environment=environment
    ) as testbed:
        for first in range(0, SERVICES, BATCH):
            create_batch(testbed, dice, first)
        command = [sys.executable, "-m", "twinlight", "gateway", "--rpc", testbed.controller.rpc]
        with subprocess.Popen(
            [*command, "--http", "127.0.0.1:0"], stdout=subprocess.PIPE, text=True
        ) as gateway:
            try:
                url = gateway.stdout.readline().split()[-1]
                compare_replies(url)
                compare_failovers(testbed, url)
            finally:
                gateway.terminate()


def compare_replies(url: str) -> None:
    with client_of(url) as http:
        rounds = [(fetched(http, REST), fetched(http, CONTEXT)) for _ in range(ROUNDS)]
    rest, context = (median(each[place][0] for each in rounds) for place in (0, 1))
    print_table(
        ["GET", "median ms", "first ms", "MB", "× REST (at most 5)"],
        [
            [
                path,
                f"{seconds * 1000:.0f}",
                f"{first * 1000:.0f}",
                f"{size / 1e6:.1f}",
                f"{seconds / rest:.1f}",
            ]
            for path, seconds, (first, size) in zip((REST, CONTEXT), (rest, context), rounds[0], strict=True)
        ],
    )


def compare_failovers(testbed: Testbed, url: str) -> None:
    gaps = {"nothing else": outages(testbed, "XY")}
    for path in (REST, CONTEXT):
        reader = multiprocessing.get_context("spawn").Process(target=keep_fetching, args=(url, path))
        reader.start()
        try:
            gaps[f"GET {path}, without pause"] = outages(testbed, "XY")
        finally:
            reader.kill()
            reader.join()
    print_table(
        ["failover, meanwhile", "median ms", "worst ms"],
        [[label, f"{median(ms):.1f}", f"{max(ms):.1f}"] for label, ms in gaps.items()],
    )


if __name__ == "__main__":
    main()
