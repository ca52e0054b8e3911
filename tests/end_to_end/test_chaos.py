"""Seeded chaos on real Open vSwitch. CHAOS_STEPS and CHAOS_SEED make a longer or a different run."""

import os
import random
from collections import Counter

import pytest

from emulation.testbed.waiting import holds_within
from tests.end_to_end.lab import frame, tables
from tests.invariants import assert_no_channel_is_held_twice, assert_states_are_true
from topology.formats import network_from_dict
from twinlight import Blocked, Testbed, TwinlightError

STEPS = int(os.environ.get("CHAOS_STEPS", 200))
SEED = int(os.environ.get("CHAOS_SEED", 1))
FIBRES = ["AB", "BC", "CD", "DE", "EF", "FA", "AD", "BE", "CF", "AC", "AC2"]
NETWORK = network_from_dict(
    {
        "twinlight": 1,
        "defaults": {"channels": 5},
        "nodes": [{"name": name, "conversion": "none" if name in "BE" else "full"} for name in "ABCDEF"],
        "fibres": [{"name": f, "a": f[0], "b": f[1], "cost": 1 + n % 3} for n, f in enumerate(FIBRES)],
    }
)


class Chaos:
    def __init__(self, testbed):
        self.testbed, self.client = testbed, testbed.client
        self.dice = random.Random(SEED)
        self.asked, self.acknowledged = {}, set()
        self.counts = Counter()

    def create(self):
        source, target = self.dice.sample("ABCDEF", 2)
        vlan = self.counts["create"] % 4094 + 1
        keys = {"name": f"s{self.counts['create']}", "source": source, "target": target, "vlan": vlan}
        keys["protection"] = self.dice.choice(
            ["dedicated", "dedicated", "shared", "shared", "restore", "none"]
        )
        keys["bidirectional"] = self.dice.random() < 0.8
        if keys["protection"] != "none" and self.dice.random() < 0.25:
            keys["revert_after"] = 0.1
        self.asked[vlan] = keys
        try:
            self.acknowledged.add(self.client.call("create", **keys)["name"])
        except Blocked:
            self.counts["blocked"] += 1

    def delete(self):
        if self.acknowledged:
            self.acknowledged.remove(name := self.dice.choice(sorted(self.acknowledged)))
            self.client.delete(name)

    def cut(self):
        if len(self.testbed.cuts) == 3:
            self.repair()
        whole = [fibre for fibre in FIBRES if fibre not in self.testbed.cuts]
        self.testbed.cut(self.dice.choice(whole), silent=self.dice.random() < 0.1)

    def repair(self):
        if self.testbed.cuts:
            self.testbed.repair(self.dice.choice(sorted(self.testbed.cuts)))

    def reboot(self):
        self.testbed.switch(self.dice.choice("ABCDEF")).reboot()

    def kill(self):
        """The kill lands in the middle of what a cut or a repair sets off, or one comes while it is dead."""
        steps = [self.testbed.controller.kill, self.dice.choice([self.cut, self.repair])]
        self.dice.shuffle(steps)
        for step in steps:
            step()
        self.testbed.controller.start(wait=False)

    def reoptimize(self):
        self.client.reoptimize(self.dice.choice(["cost", "load"]), max_moves=1)

    def settle(self):
        """Healing may go on for a while, so wait until every check passes on one unchanged state."""
        faults = []

        def settled():
            try:
                self._check()
            except (AssertionError, TwinlightError) as fault:
                faults.append(fault)
                return False
            return True

        if not holds_within(settled, 30, interval=0.02):
            raise faults[-1]

    def _check(self):
        status = self.client.status()
        assert (status["ready"], status["nodes"]) == (True, 6)
        assert status["fibres"] == len(FIBRES) - len(self.testbed.cuts)
        services = self.client.list()
        if {service["name"] for service in services} != self.acknowledged:
            pytest.fail(f"the services are not those that were acknowledged: {services}")
        assert_no_channel_is_held_twice(services)
        assert_states_are_true(services, set(self.testbed.cuts))
        assert all(switch["equal"] for switch in self.client.audit()["switches"])
        self._send_through(services)
        for service in services:
            if service["state"] == "down" and service["protection"] != "none":
                keys = {key: service[key] for key in ("source", "target", "bidirectional")}
                assert self.client.compute(**keys, protection="none").get("blocked"), service
        assert self.client.list() == services

    def _send_through(self, services):
        self.counts["rounds"] += 1
        stamp = self.counts["rounds"].to_bytes(4)
        expected = set()
        # The last few that were deleted or blocked are tried too: nothing may carry them.
        gone = [keys for keys in list(self.asked.values())[-3:] if keys["name"] not in self.acknowledged]
        for service in (*services, *gone):
            for start, finish in (("source", "target"), ("target", "source")):
                self.testbed.send(service[start], sent := frame(stamp + finish.encode(), service["vlan"]))
                if service.get("state", "down") != "down" and (start == "source" or service["bidirectional"]):
                    expected.add((service[finish], 1, sent))
        arrived = set(self.testbed.receive(len(expected), timeout=0.5))
        for node, port, data in arrived:
            keys = self.asked[int.from_bytes(data[14:16])]
            finish = data[22:28].decode()
            rightful = keys[finish], 1, frame(data[18:28], keys["vlan"])
            if (node, port, data) != rightful or (finish == "source" and not keys["bidirectional"]):
                pytest.fail(f"a frame of {keys} came out of port {port} of {node}")
        assert {seen for seen in arrived if seen.data[18:22] == stamp} == expected
        self.counts["frames"] += len(expected)


@pytest.mark.timeout(300 + STEPS * 2)
def test_chaos():
    with Testbed(NETWORK, hosts=False, client_ports=2) as testbed:
        empty = tables(testbed)
        chaos = Chaos(testbed)
        weights = {
            "create": 30,
            "delete": 18,
            "cut": 20,
            "repair": 20,
            "reboot": 5,
            "kill": 4,
            "reoptimize": 3,
        }
        for step in chaos.dice.choices(list(weights), list(weights.values()), k=STEPS):
            getattr(chaos, step)()
            chaos.counts[step] += 1
            chaos.settle()
        while chaos.acknowledged:
            chaos.delete()
        assert tables(testbed) == empty
        assert not any(fibre["used"] for fibre in testbed.client.topology()["fibres"])
        assert "Traceback" not in testbed.controller.log()
    print(dict(chaos.counts))
    assert all(chaos.counts[step] for step in weights) and chaos.counts["frames"] > STEPS
