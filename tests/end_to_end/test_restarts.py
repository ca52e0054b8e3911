"""The controller is killed, or its store fails, under live traffic."""

import os
import random
import resource
import signal
import threading
from contextlib import suppress

import pytest

from tests.end_to_end.lab import assert_lossless, passes, tables, until
from twinlight import Client, TwinlightError


def rule_ages(testbed, node):
    dump = testbed.switch(node).ofctl("dump-flows")
    return [
        float(line.split("duration=")[1].split("s")[0]) for line in dump.splitlines() if "duration=" in line
    ]


def test_a_restart_loses_no_packet_rewrites_no_rule_and_leaves_other_apps_alone(testbed, client):
    services = [client.create("A", "D", protection=kind) for kind in ("dedicated", "shared")]
    switch = testbed.switch("B")
    switch.ofctl("add-group", "group_id=7,type=all,bucket=output:2")
    switch.ofctl("add-flow", "cookie=5,priority=9,in_port=3,actions=group:7")
    before = tables(testbed)
    assert passes(testbed, services[0])
    with testbed.stream(services[0]) as stream:
        youngest = min(rule_ages(testbed, "B"))
        testbed.controller.kill()
        testbed.controller.start()
        assert_lossless(stream)
    assert (client.list(), tables(testbed)) == (services, before)
    # Starting takes longer than that, and so does becoming ready, so a rewritten rule would be younger.
    assert min(rule_ages(testbed, "B")) > youngest + 0.6 and max(rule_ages(testbed, "B")) > youngest
    switch.ofctl("del-groups", "group_id=7")


def test_a_cut_while_the_controller_was_dead_is_taken_up(testbed, client):
    services = [client.create("A", "D", protection=kind) for kind in ("shared", "restore")]
    testbed.controller.kill()
    testbed.cut("BC")
    testbed.controller.start()
    assert all(passes(testbed, service) for service in services)


def test_what_was_acknowledged_survives_a_kill_and_what_was_not_leaves_nothing(testbed, client):
    empty = tables(testbed)
    dice = random.Random(1)
    for _ in range(3):
        acknowledged, asked = {}, []

        def churn(acknowledged=acknowledged, asked=asked):
            with Client(testbed.controller.rpc) as own, pytest.raises(TwinlightError, match="controller"):
                for vlan in range(1, 4000):
                    asked[:] = [name := f"s{vlan}"]
                    acknowledged[name] = own.create("A", "D", name=name, vlan=vlan)
                    if len(acknowledged) > 3:
                        asked[:] = [oldest := next(iter(acknowledged))]
                        own.delete(oldest)
                        del acknowledged[oldest]

        thread = threading.Thread(target=churn)
        thread.start()
        last = f"s{dice.randint(4, 9)}"
        until(lambda asked=asked, last=last: asked and int(asked[0][1:]) >= int(last[1:]))
        testbed.controller.kill()
        thread.join()
        testbed.controller.start()
        survivors = {service["name"]: service for service in client.list()}
        assert survivors.keys() ^ acknowledged.keys() <= set(asked), (
            "only the call in flight may go either way"
        )
        assert all(survivors[name] == acknowledged[name] for name in survivors.keys() & acknowledged.keys())
        assert all(passes(testbed, service) for service in survivors.values())
        for name in survivors:
            client.delete(name)
        assert tables(testbed) == empty


def test_a_service_on_a_switch_that_is_away_can_be_deleted(testbed, client):
    empty = tables(testbed)
    client.create("A", "D", name="s")
    testbed.switch("A").disconnect()
    testbed.wait_ready()
    client.delete("s")
    assert tables(testbed)["A"] != empty["A"]
    testbed.switch("A").connect()
    testbed.wait_ready()
    assert tables(testbed) == empty


def test_a_disk_that_takes_no_more_gets_a_refusal_and_loses_nothing(testbed, client):
    kept = client.create("A", "D", name="kept")
    before = tables(testbed)
    pid, unlimited = testbed.controller.pid, resource.RLIM_INFINITY
    resource.prlimit(pid, resource.RLIMIT_FSIZE, (0, unlimited))
    for change in (lambda: client.create("A", "D"), lambda: client.delete("kept")):
        with pytest.raises(TwinlightError, match=r"cannot write the store .*state\.sqlite"):
            change()
    assert (client.list(), tables(testbed)) == ([kept], before)
    resource.prlimit(pid, resource.RLIMIT_FSIZE, (unlimited, unlimited))
    until(lambda: not client.status()["problems"])
    testbed.controller.kill()
    testbed.controller.start()
    assert client.list() == [kept]


def test_ctrl_c_ends_a_busy_controller(testbed, client):
    def keep_busy(pid):
        with suppress(TwinlightError), Client(testbed.controller.rpc) as asker:
            while testbed.controller.pid == pid:
                asker.pipeline([("compute", {"source": "A", "target": "D"})] * 2000)

    service, pid, idle = client.create("A", "D"), testbed.controller.pid, client.metrics()
    asking = threading.Thread(target=keep_busy, args=[pid], daemon=True)
    asking.start()
    until(lambda: client.metrics() != idle)
    os.killpg(pid, signal.SIGINT)
    until(lambda: testbed.controller.pid is None)
    asking.join()
    assert passes(testbed, service)
