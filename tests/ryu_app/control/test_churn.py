"""Random operations and faults that overlap each other, with every frame traced after every rule change."""

import os
import random
from functools import partial

import pytest

from tests.invariants import (
    assert_no_channel_is_held_twice,
    assert_no_pool_is_overdrawn,
    assert_states_are_true,
)
from tests.ryu_app.bench import OPTICS, network_of
from tests.ryu_app.southbound.openroadm.bench import OpenRoadmBench

MESH = "AB BC CD DE EF FA AD:2 BE:2 CF:3 AC:2 ACb:3"
SEEDS = range(int(os.environ.get("CHURN_SEEDS", 6)))
both_grids = pytest.mark.parametrize("flexible", [False, True], ids=["fixed", "flexible"])


def fibres_in_use(service):
    paths = (service["primary"], service["backup"])
    return {fibre for path in paths if path and path["up"] for fibre in path["fibres"]}


class Churn:
    def __init__(self, bench_on, seed, flexible=False):
        self.dice = random.Random(seed)
        network = network_of(MESH, channels=self.dice.choice([2, 4]))
        if flexible:
            network = network_of(MESH, OPTICS, km=100, channels=12, converters=self.dice.choice([1, 2]))
        self.bench = bench_on(network, seed=seed, delay=0.01)
        self.empty = self.bench.tables()
        self.asked, self.deleted, self.calls = {}, set(), []
        self.broken = set()
        self.bench.watch = lambda: [self.bench.carries(service) for service in self.asked.values()]

    def create(self, protections=("dedicated", "dedicated", "shared", "shared", "shared", "restore", "none")):
        source, target = self.dice.sample("ABCDEF", 2)
        vlan = len(self.asked) + 1
        keys = {"name": f"s{vlan}", "source": source, "target": target, "source_port": 1, "target_port": 1}
        keys |= {
            "vlan": vlan,
            "bidirectional": self.dice.random() < 0.8,
            "protection": self.dice.choice(protections),
        }
        if self.bench.driver.traits.whole_ports:
            keys |= {"vlan": None, "source_port": vlan, "target_port": vlan}
        if self.bench.network.optics:
            keys["gbps"] = self.dice.choice([50, 100, 200])
        keys["disjoint"] = self.dice.choice(["fibre", "fibre", "node"])
        if keys["protection"] != "none" and self.dice.random() < 0.3:
            keys["revert_after"] = 0.5
        if vlan % 3 == 0:
            keys["algorithm"] = "compact"
        if vlan % 5 == 0:
            keys["via"] = [min(set("ABCDEF") - {source, target})]
        if vlan % 4 == 0 and (others := self._stored()):
            keys["apart_from"] = others[-1:]
        self.asked[keys["name"]] = keys
        self._begin("create", **keys)

    def delete(self):
        if names := self._stored():
            self.deleted.add(name := self.dice.choice(names))
            self._begin("delete", name=name)

    def switch(self):
        if names := self._stored():
            self._begin("switch", name=self.dice.choice(names), to=self.dice.choice(["primary", "backup"]))

    def cut(self):
        fibre = self.dice.choice(sorted(self.bench.ends))
        self.broken.add(fibre)
        if self.dice.random() < 0.8:
            self.bench.cut(fibre)
        else:
            self.bench.silent.add(self.dice.choice(self.bench.ends[fibre]))

    def repair(self):
        if self.broken:
            self.broken.remove(fibre := self.dice.choice(sorted(self.broken)))
            self.bench.repair(fibre)

    def reboot(self):
        self.bench.reboot(self.dice.choice("ABCDEF"))

    def disconnect(self):
        self.bench.disconnect(self.dice.choice("ABCDEF"))

    def kill(self):
        self.bench.start(wait=False)
        self.calls = [call for call in self.calls if call[2]]

    def maintain(self):
        fibre = self.dice.choice(sorted(self.bench.ends))
        self._begin(*self.dice.choice([("drain",), ("undrain",)]), fibre=fibre)
        self._begin("reoptimize", objective=self.dice.choice(["cost", "load", "spectrum"]))

    def fill_disk(self):
        self.bench.disk_full = True

    def settle(self):
        bench = self.bench
        bench.disk_full = False
        bench.run(0.3)
        for node in sorted(bench.switches.keys() - bench.connections.keys()):
            bench.connect(node)
        bench.until(lambda: all(outcome for _, _, outcome in self.calls), 120)
        seen = -1
        while seen != len(bench.events):
            seen = len(bench.events)
            bench.run(1.5)
        return bench.call("list")

    def check(self):
        services = self.settle()
        names = {service["name"] for service in services}
        for method, keys, [outcome] in self.calls:
            if method == "create" and keys["name"] not in self.deleted:
                assert (keys["name"] in names) == isinstance(outcome, dict)
            if method == "delete" and isinstance(outcome, dict):
                assert keys["name"] not in names
        assert names == set(self._stored())
        assert_no_channel_is_held_twice(services)
        assert_no_pool_is_overdrawn(services, self.bench.network)
        assert_states_are_true(services, self.broken)
        assert all(switch["equal"] for switch in self.bench.call("audit")["switches"])
        for service in services:
            assert service["state"] == "down" or self.bench.carries(service), service
            assert set(service["via"]) <= set(service["primary"]["nodes"])
            for other in (other for other in services if other["name"] in service["apart_from"]):
                assert fibres_in_use(service).isdisjoint(fibres_in_use(other))
            bound = (
                service["via"]
                or service["apart_from"]
                or any(service["name"] in s["apart_from"] for s in services)
            )
            if service["state"] == "down" and service["protection"] != "none" and not bound:
                ends = {key: service[key] for key in ("source", "target", "bidirectional", "gbps")}
                assert self.bench.call("compute", **ends, protection="none").get("blocked"), service
        for name, keys in self.asked.items():
            assert (
                name in names or self.bench.trace(keys["source"], keys["source_port"], keys["vlan"]) is None
            )

    def _stored(self):
        return sorted(key for kind, key in self.bench.records if kind == "service")

    def _begin(self, method, **keys):
        self.calls.append((method, keys, self.bench.begin(method, **keys)))


@both_grids
@pytest.mark.parametrize("seed", SEEDS)
def test_overlapping_operations_and_faults_settle_to_a_true_state_and_never_leak(bench_on, seed, flexible):
    churn = Churn(bench_on, seed, flexible)
    weights = {
        churn.create: 8,
        churn.delete: 3,
        churn.switch: 2,
        churn.cut: 4,
        churn.repair: 5,
        churn.maintain: 1,
    }
    weights |= {churn.reboot: 1, churn.disconnect: 1, churn.kill: 1, churn.fill_disk: 0.5}
    for _ in range(10):
        for step in churn.dice.choices(list(weights), list(weights.values()), k=6):
            step()
            churn.bench.run(churn.dice.choice([0, 0.005, 0.02, 0.15, 0.3]))
        churn.check()
    for service in churn.bench.call("list"):
        churn.bench.call("delete", name=service["name"])
    assert churn.bench.tables() == churn.empty
    assert not any(fibre["used"] for fibre in churn.bench.call("topology")["fibres"])
    assert not any(node["converters_used"] for node in churn.bench.call("topology")["nodes"])
    assert any(event["type"] == "service_created" for event in churn.bench.events)


@both_grids
@pytest.mark.parametrize("seed", range(3))
def test_after_churn_every_protected_shared_service_recovers_from_each_cut(bench_on, seed, flexible):
    churn = Churn(bench_on, seed, flexible)
    for _ in range(30):
        churn.create(["shared"])
        if churn.dice.random() < 0.3:
            churn.delete()
        churn.bench.run(0.1)
    recovered = 0
    for fibre in sorted(churn.bench.ends):
        protected = [service for service in churn.settle() if service["state"] == "protected"]
        hit = {service["name"] for service in protected if fibre in service[service["active"]]["fibres"]}
        churn.bench.events.clear()
        churn.bench.cut(fibre)
        # A NETCONF transaction takes six round trips.
        churn.bench.run(0.3 if churn.bench.driver.traits.whole_ports else 0.06)
        assert {event["name"] for event in churn.bench.events if event.get("reason") == "failover"} == hit
        assert all(map(churn.bench.carries, protected))
        recovered += len(hit)
        churn.bench.repair(fibre)
    assert recovered >= 5


@both_grids
@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 6])
def test_the_same_on_roadms_which_take_longer(seed, flexible):
    bench_on = partial(OpenRoadmBench, clients=32)
    test_overlapping_operations_and_faults_settle_to_a_true_state_and_never_leak(bench_on, seed, flexible)
    test_after_churn_every_protected_shared_service_recovers_from_each_cut(bench_on, seed, flexible)
