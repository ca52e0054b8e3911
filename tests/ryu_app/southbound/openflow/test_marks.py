"""Switches that go on using deleted rules, for any length of time."""

import pytest

from tests.ryu_app.bench import (
    network_of,
)
from tests.ryu_app.southbound.openflow.bench import OpenFlowBench


def create(bench, number):
    """Each has the only channel in turn, between other clients than the last."""
    return bench.create(
        f"s{number}", "A", "C", vlan=number, source_port=1, target_port=1 + number % 2, protection="none"
    )


@pytest.mark.parametrize("stale", "AB")
@pytest.mark.parametrize("restart", [False, True])
def test_a_deleted_services_rules_never_meet_the_next_holders(stale, restart):
    bench = OpenFlowBench(network_of("AB BC", channels=1))
    create(bench, 1)
    cached = dict(bench.switches[stale].flows)
    if restart:
        del bench.records["service", "s1"]
        bench.start()
    else:
        bench.call("delete", name="s1")
    service = create(bench, 2)
    bench.switches[stale].flows |= cached
    assert bench.trace("A", 1, vlan=1) is None
    assert bench.carries(service)


def test_a_mark_comes_round_again_only_after_two_seconds():
    bench = OpenFlowBench(network_of("AB BC", channels=1))
    times = []
    for number in range(1, 10):
        create(bench, number)
        times.append(bench.now)
        bench.call("delete", name=f"s{number}")
    assert times[7] - times[0] < 0.5 and times[8] - times[0] >= 2


def test_the_same_clients_need_not_wait():
    bench = OpenFlowBench(network_of("AB BC", channels=1))
    started = bench.now
    for _ in range(20):
        bench.call("delete", name=create(bench, 1)["name"])
    assert bench.now - started < 1
