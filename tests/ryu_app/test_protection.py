import pytest

from tests.ryu_app.bench import Bench, network_of
from topology.errors import Conflict

# Three disjoint routes from A to D, of costs 3, 6 and 9.
THREE_ROUTES = "AB BC CD AE:2 EF:2 FD:2 AG:4 GD:5"
TWO_ROUTES = "AB BC CD AE:2 EF:2 FD:2"


def reasons(bench):
    return [
        (e["reason"], e["service"]["state"], e["service"]["active"]) for e in bench.events if "reason" in e
    ]


def route(service, role=None):
    return "".join(service[role or service["active"]]["nodes"])


def never_interrupted(bench, *services):
    def watch():
        assert all(map(bench.carries, services))

    bench.watch = watch


@pytest.mark.parametrize("fibre", ["AB", "BC", "CD"])
def test_the_switches_alone_restore_both_directions(fibre):
    bench = Bench(network_of(TWO_ROUTES))
    service = bench.create("s", "A", "D")
    bench.connections.clear()
    bench.cut(fibre)
    assert bench.carries(service)


def test_with_both_paths_cut_and_no_controller_frames_do_not_circle():
    bench = Bench(network_of(TWO_ROUTES))
    service = bench.create("s", "A", "D")
    bench.connections.clear()
    bench.cut("BC")
    bench.cut("EF")
    assert not bench.carries(service)


@pytest.mark.parametrize("how", [{"switches_turn": False}, {"has_groups": False}])
def test_without_groups_the_controller_moves_the_ends_and_computes_nothing(how):
    bench = Bench(network_of(TWO_ROUTES), **how)
    service = bench.create("s", "A", "D")
    assert not any(switch.groups for switch in bench.switches.values())
    bench.cut("BC")
    assert not bench.carries(service)
    bench.run(0.01)
    assert bench.carries(service)
    assert bench.jobs == 0


def test_the_ends_leave_a_detour_only_once_the_switches_have_had_time_to_make_it():
    bench = Bench(network_of(TWO_ROUTES))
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


@pytest.mark.parametrize("then", [("cut", "EF"), ("cut", "CD"), ("repair", "BC")])
def test_news_during_a_detour_is_taken_up(then):
    bench = Bench(network_of(THREE_ROUTES))
    service = bench.create("s", "A", "D")
    bench.cut("BC")
    bench.run(0.01)
    getattr(bench, then[0])(then[1])
    bench.run(2)
    assert bench.carries(service)
    assert bench.get("s")["state"] == ("unprotected" if then[1] == "EF" else "protected")
    assert all(switch["equal"] for switch in bench.call("audit")["switches"])


def test_each_failure_and_repair_is_an_event_in_order():
    bench = Bench(network_of(TWO_ROUTES))
    service = bench.create("s", "A", "D")
    for step, fibre in [(bench.cut, "EF"), (bench.cut, "BC"), (bench.repair, "EF"), (bench.repair, "BC")]:
        step(fibre)
        bench.run(1)
    assert reasons(bench) == [
        ("path_lost", "unprotected", "primary"),
        ("path_lost", "down", "primary"),
        ("failover", "unprotected", "backup"),
        ("repaired", "protected", "backup"),
    ]
    assert [event["seq"] for event in bench.events] == list(range(1, len(bench.events) + 1))
    assert bench.carries(service)


def test_a_lost_path_is_replaced_as_soon_as_another_exists():
    bench = Bench(network_of(THREE_ROUTES))
    bench.create("s", "A", "D")
    bench.cut("GD")
    bench.cut("BC")
    bench.run(3)
    assert bench.get("s")["state"] == "unprotected"
    bench.repair("GD")
    bench.run(1)
    service = bench.get("s")
    assert (service["state"], route(service), route(service, "primary")) == ("protected", "AEFD", "AGD")
    assert not service["optimal"]


def test_a_new_path_may_take_the_failed_paths_own_channels():
    bench = Bench(network_of("AB BC CD AE:2 ED:2 BX XC", channels=1))
    service = bench.create("s", "A", "D")
    never_interrupted(bench, service)
    bench.cut("BC")
    bench.run(2)
    assert route(bench.get("s"), "primary") == "ABXCD"
    assert bench.get("s")["state"] == "protected"


@pytest.mark.parametrize(("protection", "cuts"), [("dedicated", ["BC", "EF"]), ("restore", ["EF", "BC"])])
def test_a_service_with_no_path_left_is_routed_afresh(protection, cuts):
    bench = Bench(network_of(THREE_ROUTES))
    service = bench.create("s", "A", "D", protection=protection)
    for fibre in cuts:
        bench.cut(fibre)
    bench.run(0.08)
    assert bench.carries(service)
    assert route(bench.get("s")) == "AGD"


def test_an_unprotected_service_waits_for_the_repair():
    bench = Bench(network_of(THREE_ROUTES))
    service = bench.create("s", "A", "D", protection="none")
    bench.cut("BC")
    bench.run(3)
    assert bench.get("s")["state"] == "down"
    bench.repair("BC")
    bench.run(0.5)
    assert (bench.get("s")["state"], bench.carries(service)) == ("unprotected", True)


@pytest.mark.parametrize("protection", ["dedicated", "shared", "restore"])
@pytest.mark.parametrize("fibres", [TWO_ROUTES, THREE_ROUTES])
def test_reverting_waits_out_a_flapping_fibre_and_loses_nothing(fibres, protection):
    bench = Bench(network_of(fibres))
    service = bench.create("s", "A", "D", protection=protection, revert_after=3)
    bench.cut("BC")
    bench.run(1)
    never_interrupted(bench, service)
    for step in (bench.repair, bench.cut, bench.repair):
        step("BC")
        bench.run(2.5)
        assert route(bench.get("s")) == "AEFD"
    bench.run(2)
    reverted = bench.get("s")
    assert [reverted[key] for key in ("active", "state")] == [service[key] for key in ("active", "state")]
    assert (reverted["primary"], reverted["backup"]) == (service["primary"], service["backup"])


def test_an_operators_switch_does_not_revert():
    bench = Bench(network_of(TWO_ROUTES))
    never_interrupted(bench, bench.create("s", "A", "D", revert_after=0))
    bench.call("switch", name="s", to="backup")
    bench.run(2)
    assert bench.get("s")["active"] == "backup"
    bench.cut("BC")
    bench.run(0.1)
    with pytest.raises(Conflict, match="no primary that is up"):
        bench.call("switch", name="s", to="primary")


@pytest.mark.parametrize("end", [0, 1])
@pytest.mark.parametrize("phase", [0.0, 0.07, 0.16])
def test_a_fibre_that_is_silent_one_way_is_found_within_a_second(end, phase):
    bench = Bench(network_of(TWO_ROUTES))
    service = bench.create("s", "A", "D")
    bench.run(phase)
    bench.silent.add(bench.ends["BC"][end])
    bench.run(0.85)
    assert bench.carries(service)


def test_slow_switches_raise_no_alarm():
    bench = Bench(network_of(TWO_ROUTES))
    bench.create("s", "A", "D")
    bench.delay = 1.0
    bench.run(30)
    assert not [event for event in bench.events if event["type"] in ("fibre_down", "node_disconnected")]


def test_a_lost_control_connection_moves_nothing_but_a_dead_switch_does():
    bench = Bench(network_of(TWO_ROUTES))
    service = bench.create("s", "A", "D")
    bench.disconnect("B")
    bench.disconnect("C")
    bench.run(60)
    assert reasons(bench) == []
    bench.switches["B"].flows.clear()
    bench.run(1)
    assert bench.carries(service)
    assert bench.get("s")["active"] == "backup"


def test_a_failed_path_stays_while_an_end_that_is_away_turns_frames_back_on_it():
    bench = Bench(network_of(THREE_ROUTES))
    service = bench.create("s", "A", "D")
    bench.disconnect("A")
    never_interrupted(bench, service)
    bench.cut("CD")
    bench.run(3)
    bench.connect("A")
    bench.until(lambda: bench.get("s")["state"] == "protected")


class TestShared:
    # AB and CD work side by side. Their backups meet on XY, which has one channel.
    FIBRES = "AB CD AX CX XY YB YD"

    def bench(self, extra=""):
        bench = Bench(network_of(f"{self.FIBRES} {extra}", channels=1))
        services = [bench.create(ends, *ends, protection="shared") for ends in ("AB", "CD")]
        assert all("XY" in service["backup"]["fibres"] for service in services)
        return bench, services

    def test_a_shared_backup_has_no_rules_until_it_is_needed(self):
        bench, services = self.bench()
        idle = len(bench.switches["X"].flows)
        assert idle == 2, "only the probes' rules"
        bench.cut("AB")
        bench.run(0.01)
        assert bench.carries(services[0])
        assert len(bench.switches["X"].flows) == idle + 2

    def test_the_other_sharer_is_marked_and_protected_again(self):
        bench, _ = self.bench("CZ:5 ZD:5")
        bench.cut("AB")
        bench.run(0.05)
        assert (bench.get("CD")["state"], bench.get("CD")["backup"]) == ("unprotected", None)
        bench.run(1)
        assert (bench.get("CD")["state"], route(bench.get("CD"), "backup")) == ("protected", "CZD")

    @pytest.mark.parametrize("gap", [0, 0.003, 1])
    def test_on_a_second_failure_the_first_keeps_the_channel(self, gap):
        bench, services = self.bench()
        bench.watch = lambda: [bench.carries(service) for service in services]
        bench.cut("AB")
        bench.run(gap)
        bench.cut("CD")
        bench.run(2)
        states = [bench.get(name)["state"] for name in ("AB", "CD")]
        assert states == ["unprotected", "down"] or (gap == 0 and states == ["down", "unprotected"])
        assert [bench.carries(service) for service in services] == [state != "down" for state in states]

    def test_a_standby_is_shared_again_after_the_repair(self):
        bench, _ = self.bench()
        bench.cut("AB")
        bench.run(1)
        bench.repair("AB")
        bench.run(1)
        assert bench.get("AB")["primary"]["shared"]
        bench.call("switch", name="AB", to="primary")
        bench.run(1)
        assert [(s["state"], s["backup"]["shared"]) for s in bench.call("list")] == [("protected", True)] * 2
