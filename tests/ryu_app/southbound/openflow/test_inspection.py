"""Reading switches, in each way that OpenFlow 1.3 or a known switch answers."""

import struct
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st
from os_ken.ofproto import ofproto_v1_3 as of
from os_ken.ofproto import ofproto_v1_3_parser as parser

from ryu_app.southbound.openflow import replies, wire
from ryu_app.southbound.openflow.dumps import Dump
from tests.ryu_app.bench import (
    THREE_ROUTES,
    TWO_ROUTES,
    network_of,
    reasons,
)
from tests.ryu_app.southbound.openflow.bench import OpenFlowBench


@pytest.fixture
def bench():
    return OpenFlowBench(network_of(THREE_ROUTES))


def repairs(bench):
    found = (event for event in bench.events if event["type"] == "rules_repaired")
    return [(event["node"], event["missing"], event["extra"], event["different"]) for event in found]


def add_flow(switch, priority, cookie=0, hard_timeout=0, instructions=(), **match):
    datapath = type("Datapath", (), {"ofproto": of, "ofproto_parser": parser})
    keys = {
        "cookie": cookie,
        "priority": priority,
        "hard_timeout": hard_timeout,
        "instructions": instructions,
    }
    message = parser.OFPFlowMod(datapath, match=parser.OFPMatch(**match), **keys)
    message.serialize()
    assert switch.handle(bytes(message.buf)) == ([], [])


def test_an_emptied_table_is_refilled_before_its_fibres_are_blamed(bench):
    service = bench.create("s", "A", "D")
    count = len(bench.switches["B"].flows)
    bench.switches["B"].wipe()
    bench.run(0.5)
    assert bench.carries(service)
    bench.run(5)
    assert repairs(bench) == [("B", count + 2, 0, 0)] and reasons(bench) == []


def test_our_rules_are_put_right_and_others_are_left_alone(bench):
    bench.create("s", "A", "D")
    switch = bench.switches["B"]
    add_flow(switch, 5, cookie=9, in_port=3)
    before = dict(switch.flows)
    (priority, match), (actions, _) = min(item for item in before.items() if item[0][0] > 5)
    instructions = [parser.OFPInstructionActions(of.OFPIT_APPLY_ACTIONS, actions)]
    add_flow(switch, priority, wire.COOKIE, 30, instructions, **dict(match))
    add_flow(switch, 7, wire.COOKIE, in_port=1)
    bench.run(10)
    assert repairs(bench) == [("B", 0, 1, 1)], "the one that would expire is different"
    assert {key: entry for key, (_, entry) in switch.flows.items()} == {k: e for k, (_, e) in before.items()}


def test_traffic_leaves_a_channel_that_anothers_rule_has_taken(bench):
    service = bench.create("s", "A", "D")
    add_flow(bench.switches["B"], 50_000, in_port=3, vlan_vid=0x1001)
    assert not bench.carries(service)
    bench.run(10)
    assert bench.carries(service) and bench.get("s")["state"] == "protected"
    assert max(bench.switches["B"].flows)[0] == 50_000


def test_rules_that_come_back_in_other_bytes_are_equal():
    bench = OpenFlowBench(network_of(TWO_ROUTES))
    for switch in bench.switches.values():
        switch.rewords = True
    bench.create("s", "A", "D", vlan=5)
    changes = [switch.changes for switch in bench.switches.values()]
    bench.run(10)
    assert bench.call("audit")["ok"] and changes == [switch.changes for switch in bench.switches.values()]


@pytest.mark.parametrize("what", [of.OFPMP_FLOW, of.OFPMP_GROUP_DESC, of.OFPMP_PORT_DESC])
@pytest.mark.parametrize("restart", [False, True])
def test_an_error_is_never_taken_for_an_empty_table(bench, what, restart):
    service = bench.create("s", "A", "D")
    switch, fibres = bench.switches["B"], len(bench.call("topology")["fibres"])
    switch.unreadable, changes = {what}, switch.changes
    if restart:
        bench.start()
    bench.run(10)
    assert (switch.changes, repairs(bench), len(bench.call("topology")["fibres"])) == (changes, [], fibres)
    assert "switch B does not" in bench.call("status")["problems"][0]
    if what != of.OFPMP_PORT_DESC:
        audit = bench.call("audit")
        assert (audit["ok"], [s["node"] for s in audit["switches"] if not s["checked"]]) == (False, ["B"])
    switch.unreadable = set()
    bench.run(5)
    assert (bench.call("status")["problems"], bench.get("s")) == ([], service)


def test_a_switch_that_knows_nothing_of_groups_works():
    bench = OpenFlowBench(network_of(TWO_ROUTES), has_groups=False)
    for switch in bench.switches.values():
        switch.unreadable = {of.OFPMP_GROUP_DESC, of.OFPMP_GROUP_FEATURES, of.OFPMP_DESC}
    bench.start()
    assert bench.carries(bench.create("s", "A", "D")) and bench.call("audit")["ok"]


def test_a_repair_is_found_with_no_port_status(bench):
    bench.cut("BC")
    bench.run(1)
    for node, port in bench.ends["BC"]:
        bench.switches[node].ports[port] = True
    bench.run(2)
    assert all(fibre["up"] for fibre in bench.call("topology")["fibres"])


def test_the_in_port_is_found_among_a_tunnels_fields(bench):
    for switch in bench.switches.values():
        switch.tunnels = True
    bench.records = {}
    bench.start()
    assert bench.call("status")["fibres"] == len(bench.ends)


def test_narrow_fibres_are_named_with_their_mtu_until_they_are_widened(bench):
    bench.mtu = {bench.ends["AB"][0]: 1500, bench.ends["CD"][1]: 1500, bench.ends["EF"][0]: 1450}
    bench.mtu[bench.ends["AG"][0]] = 1508
    bench.run(7)
    assert sorted(problem.split(" drops")[0] for problem in bench.call("status")["problems"]) == [
        "on fibre EF, an MTU of 1450",
        "on fibres AB, CD, an MTU of 1500",
    ]
    bench.mtu = {}
    bench.run(7)
    assert bench.call("status")["problems"] == []


@given(st.integers(0, 30), st.binary(max_size=200))
def test_no_bytes_from_a_switch_get_past_the_readers_errors(kind, body):
    replies.decode(struct.pack("!BBHI", 4, kind, 8 + len(body), wire.READING << 16) + body)
    dump = Dump()
    for read in (dump.add_flows, dump.add_groups, replies.ports_in):
        with suppress(ValueError, IndexError, struct.error):
            read(body)
    assert not dump.rules
