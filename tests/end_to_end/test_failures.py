"""Cuts, dead switches and moves, under live traffic."""

import subprocess
import sys

import pytest

from tests.end_to_end.lab import NETWORK, assert_lossless, in_state, passes, tables, until
from twinlight import Testbed

PRIMARY = ["AB", "BC", "CD"]


def reasons(events, count):
    changes = (event for event in events if event["type"] == "service_changed")
    return [
        (event["reason"], event["service"]["state"]) for _, event in zip(range(count), changes, strict=False)
    ]


@pytest.mark.parametrize("fibre", PRIMARY)
@pytest.mark.parametrize("protection", ["dedicated", "shared", "restore"])
def test_traffic_flows_again_after_each_cut(testbed, client, protection, fibre):
    service = client.create("A", "D", name="s", protection=protection)
    assert service["primary"]["fibres"] == PRIMARY
    assert testbed.measure_outage(service, fibre).strays == 0
    until(lambda: (found := client.get("s"))[found["active"]]["fibres"] == ["AE", "ED"])
    if service["backup"]:
        until(in_state(client, "s", "protected", "backup"))


@pytest.mark.parametrize("fibre", PRIMARY)
def test_the_switches_restore_traffic_with_the_controller_dead(testbed, client, fibre):
    service = client.create("A", "D", name="s")
    testbed.controller.kill()
    assert testbed.measure_outage(service, fibre).strays == 0
    testbed.controller.start()
    assert client.get("s")["active"] == "backup"


def test_the_detour_is_short_lived(testbed, client):
    service = client.create("A", "D", name="s", avoid=["F"])
    testbed.measure_outage(service, "CD")
    until(in_state(client, "s", "unprotected", "backup"))

    def primary_is_idle():
        with testbed.capture("AB") as crossed:
            assert passes(testbed, service)
        return not crossed

    until(primary_is_idle)


def test_controller_only_failover_uses_no_group(runtime):
    settings = {"TWINLIGHT_FAILOVER": "controller"}
    with Testbed(NETWORK, controller=runtime, hosts=False, environment=settings) as testbed:
        service = testbed.client.create("A", "D")
        assert not any(table.groups for table in tables(testbed).values())
        assert testbed.measure_outage(service, "BC").strays == 0


def test_subscribers_follow_a_service_down_and_back(testbed, client):
    service = client.create("A", "D", name="s", avoid=["F"])
    with client.subscribe(timeout=15) as events:
        for step, fibre, change in [
            (testbed.cut, "ED", ("path_lost", "unprotected")),
            (testbed.cut, "BC", ("path_lost", "down")),
            (testbed.repair, "ED", ("failover", "unprotected")),
            (testbed.repair, "BC", ("repaired", "protected")),
        ]:
            step(fibre)
            assert reasons(events, 1) == [change]
    assert passes(testbed, service)


@pytest.mark.parametrize("leaving", [None, "B", "C"])
def test_a_silent_cut_is_found_and_so_is_its_repair(testbed, client, leaving):
    service = client.create("A", "D", name="s", avoid=["F"])
    testbed.cut("BC", silent=True, leaving=leaving)
    until(in_state(client, "s", "unprotected", "backup"))
    assert passes(testbed, service)
    testbed.repair("BC")
    until(in_state(client, "s", "protected"))


def test_a_lost_control_connection_moves_nothing_even_on_a_busy_machine(testbed, client):
    service = client.create("A", "D", name="s")
    hogs = [subprocess.Popen([sys.executable, "-c", "while True: pass"]) for _ in range(4)]
    try:
        with client.subscribe(timeout=15) as events, testbed.stream(service, rate=100) as stream:
            testbed.switch("B").disconnect()
            # Twice as long as it takes to find a silent fibre.
            assert stream.flows(30, frames=150)
            testbed.switch("B").connect()
            assert [next(events)["type"] for _ in range(2)] == ["node_disconnected", "node_connected"]
            assert_lossless(stream)
    finally:
        for hog in hogs:
            hog.kill()
            hog.wait()


def test_a_dead_switch_is_routed_around_and_refilled_when_it_returns(testbed, client):
    service = client.create("A", "D", name="s", avoid=["F"])
    before = testbed.switch("B").tables()
    testbed.switch("B").kill()
    until(in_state(client, "s", "unprotected", "backup"))
    assert passes(testbed, service)
    testbed.switch("B").start()
    until(in_state(client, "s", "protected"))
    assert testbed.switch("B").tables() == before


@pytest.mark.parametrize("protection", ["dedicated", "shared"])
def test_switching_and_reverting_lose_no_packet(testbed, client, protection):
    service = client.create("A", "D", name="s", protection=protection, revert_after=0.3)
    testbed.measure_outage(service, "BC")
    with testbed.stream(service) as stream:
        testbed.repair("BC")
        until(in_state(client, "s", "protected", "primary"))
        assert client.get("s")["primary"]["fibres"] == PRIMARY
        for role in ("backup", "primary"):
            assert client.switch("s", role)["active"] == role
        assert_lossless(stream)


@pytest.mark.parametrize("protection", ["dedicated", "shared", "none"])
def test_draining_and_reoptimizing_lose_no_packet(testbed, client, protection):
    service = client.create("A", "D", name="s", protection=protection)
    assert passes(testbed, service)
    with testbed.stream(service) as stream:
        drained = client.drain("BC")
        with testbed.capture("BC") as crossed:
            assert stream.flows()
        client.undrain("BC")
        assert (len(drained["moves"]), drained["stuck"], crossed) == (1, [], [])
        assert client.reoptimize()["after"]["cost"] == service["cost"]
        assert client.get("s")["primary"]["fibres"] == PRIMARY
        assert_lossless(stream)
