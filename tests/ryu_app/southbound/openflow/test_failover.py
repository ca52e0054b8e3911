"""What the switches do by themselves, and what the driver makes of their silence."""

import pytest

from tests.ryu_app.bench import THREE_ROUTES, TWO_ROUTES, network_of, never_interrupted, reasons
from tests.ryu_app.southbound.openflow.bench import OpenFlowBench


@pytest.mark.parametrize("fibre", ["AB", "BC", "CD"])
def test_the_switches_alone_restore_both_directions(fibre):
    bench = OpenFlowBench(network_of(TWO_ROUTES))
    service = bench.create("s", "A", "D")
    bench.connections.clear()
    bench.cut(fibre)
    assert bench.carries(service)


def test_with_both_paths_cut_and_no_controller_frames_do_not_circle():
    bench = OpenFlowBench(network_of(TWO_ROUTES))
    service = bench.create("s", "A", "D")
    bench.connections.clear()
    bench.cut("BC")
    bench.cut("EF")
    assert not bench.carries(service)


@pytest.mark.parametrize("how", [{"switches_turn": False}, {"has_groups": False}])
def test_without_groups_the_controller_moves_the_ends_and_computes_nothing(how):
    bench = OpenFlowBench(network_of(TWO_ROUTES), **how)
    service = bench.create("s", "A", "D")
    assert not any(switch.groups for switch in bench.switches.values())
    bench.cut("BC")
    assert not bench.carries(service)
    bench.run(0.01)
    assert bench.carries(service)
    assert bench.jobs == 0


def test_the_ends_leave_a_detour_only_once_the_switches_have_had_time_to_make_it():
    bench = OpenFlowBench(network_of(TWO_ROUTES))
    service = bench.create("s", "A", "D")
    never_interrupted(bench, service)
    changes = bench.switches["A"].changes
    bench.cut("BC")
    bench.run(0.02)
    assert bench.switches["A"].changes == changes
    bench.run(0.03)
    bench.connections.clear()
    bench.silent.update(bench.ends["AB"] + bench.ends["CD"])
    assert bench.carries(service)


def test_slow_switches_raise_no_alarm():
    bench = OpenFlowBench(network_of(TWO_ROUTES))
    bench.create("s", "A", "D")
    bench.delay = 1.0
    bench.run(30)
    assert not [event for event in bench.events if event["type"] in ("fibre_down", "node_disconnected")]


def test_a_lost_control_connection_moves_nothing_but_a_dead_switch_does():
    bench = OpenFlowBench(network_of(TWO_ROUTES))
    service = bench.create("s", "A", "D")
    bench.disconnect("B")
    bench.run(30)
    assert reasons(bench) == []
    bench.disconnect("C")
    bench.run(30)
    assert reasons(bench) == [("hindered", "unprotected", "primary")], "nobody watches BC now"
    bench.switches["B"].flows.clear()
    bench.run(1)
    assert bench.carries(service)
    assert bench.get("s")["active"] == "backup"


def test_a_failed_path_stays_while_an_end_that_is_away_turns_frames_back_on_it():
    bench = OpenFlowBench(network_of(THREE_ROUTES))
    service = bench.create("s", "A", "D")
    bench.disconnect("A")
    never_interrupted(bench, service)
    bench.cut("CD")
    bench.run(3)
    bench.connect("A")
    bench.until(lambda: bench.get("s")["state"] == "protected")
