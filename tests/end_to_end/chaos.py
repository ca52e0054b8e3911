"""Seeded chaos on a testbed. CHAOS_STEPS and CHAOS_SEED make a longer or a different run."""

import itertools
import os
import random
import sys
from collections import Counter
from contextlib import suppress

import pytest

from emulation.testbed.fabric import ends as ends_of
from emulation.testbed.waiting import holds_within
from tests.end_to_end.lab import device, frame, tables
from tests.invariants import (
    assert_no_channel_is_held_twice,
    assert_no_pool_is_overdrawn,
    assert_states_are_true,
)
from tests.ryu_app.bench import OPTICS
from topology.formats import network_from_dict, network_to_dict
from twinlight import Blocked, TwinlightError

STEPS = int(os.environ.get("CHAOS_STEPS", 0))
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


FLEXIBLE = network_from_dict(
    network_to_dict(NETWORK) | {"optics": OPTICS, "defaults": {"channels": 14, "km": 100, "converters": 2}}
)
WEIGHTS = {"create": 28, "delete": 15, "cut": 18, "repair": 18, "reboot": 3, "kill": 2, "reoptimize": 2}
WEIGHTS |= {"tamper": 3, "fill": 2, "make_room": 3, "leave": 2, "come_back": 4, "unplug": 2, "plug": 4}


def _vlan_of(number):
    return number % 4094 + 1


class Chaos:
    """One switch at a time is away, and nothing else is done to it meanwhile: nobody could know of that."""

    weights = WEIGHTS
    last_steps = ("make_room", "come_back", "plug")

    def __init__(self, testbed, seed):
        self.testbed, self.client = testbed, testbed.client
        self.dice = random.Random(seed)
        self.asked, self.acknowledged = {}, set()
        self.counts, self._numbers = Counter(), itertools.count()
        self.away = self.unplugged = None
        self.full, self.protected, self.must_survive = set(), set(), set()

    @property
    def troubled(self):
        return {self.away, *self.full, *(self.unplugged or ())[:1]} - {None}

    @property
    def broken(self):
        ends = {end: fibre.name for fibre in self.testbed.network.fibres for end in ends_of(fibre)}
        return {*self.testbed.cuts, ends.get(self.unplugged)} - {None}

    def node(self, *others):
        return self.dice.choice([node for node in "ABCDEF" if node not in others] or [None])

    def run(self, steps):
        testbed, empty = self.testbed, tables(self.testbed)
        # Shuffled decks rather than dice, so that a short run has every kind of step.
        deck = list(Counter(self.weights).elements())
        dealt = [step for _ in range(0, steps, len(deck)) for step in self.dice.sample(deck, len(deck))]
        try:
            for step in [*dealt[:steps], *self.last_steps]:
                getattr(self, step)()
                self.counts[step] += 1
                self.settle()
        finally:
            print(step, dict(self.counts), testbed.cuts, self.away, self.full, self.unplugged)
            for controller in testbed.controllers if sys.exception() else ():
                lines = [
                    line for line in controller.log().splitlines() if not line.startswith("refused list")
                ]
                print(controller.rpc, *lines[-60:], sep="\n")
        while self.acknowledged:
            self.delete()
        assert tables(testbed) == empty
        assert not any(fibre["used"] for fibre in self.client.topology()["fibres"])
        assert not any("Traceback" in controller.log() for controller in testbed.controllers)
        assert all(self.counts[step] for step in (*self.weights, "mended", "survivals"))
        assert self.counts["frames"] > steps

    def create(self):
        source, target = self.dice.sample("ABCDEF", 2)
        number = next(self._numbers)
        vlan = _vlan_of(number)
        keys = {"name": f"s{number}", "source": source, "target": target, **self._ports(vlan)}
        keys["protection"] = self.dice.choice(
            ["dedicated", "dedicated", "shared", "shared", "restore", "none"]
        )
        keys["bidirectional"] = self.dice.random() < 0.8
        if keys["protection"] != "none" and self.dice.random() < 0.25:
            keys["revert_after"] = 0.1
        if self.testbed.network.optics:
            keys["gbps"] = self.dice.choice([50, 100, 200])
        self.asked[vlan] = keys
        try:
            service = self.client.call("create", **keys)
            keys |= {key: service[key] for key in ("source_port", "target_port")}
            self.acknowledged.add(service["name"])
        except Blocked:
            self.counts["blocked"] += 1
        except TwinlightError as error:
            self.counts["refused"] += 1
            self._on_refusal(keys["name"], error)

    def _ports(self, vlan):
        return {"vlan": vlan, "source_port": 1, "target_port": 1}

    def _on_refusal(self, name, error):
        assert self.troubled, error

    def delete(self):
        if self.acknowledged:
            self.acknowledged.remove(name := self.dice.choice(sorted(self.acknowledged)))
            self._delete(name)

    def _delete(self, name):
        self.client.delete(name)

    def cut(self):
        if len(self.testbed.cuts) == 3:
            return self.repair()
        whole = [fibre for fibre in FIBRES if fibre not in self.broken]
        self.testbed.cut(self.dice.choice(whole), silent=self.dice.random() < 0.1)
        self.must_survive = self.protected

    def repair(self):
        if self.testbed.cuts:
            self.testbed.repair(self.dice.choice(sorted(self.testbed.cuts)))

    def reboot(self):
        if node := self.node(*self.troubled):
            device(self.testbed, node).reboot()

    def tamper(self):
        node = self.node(self.away)
        # The controller may itself have removed that rule just now, and then has nothing to report.
        with self.client.subscribe(timeout=3) as events, suppress(TwinlightError):
            if self._tamper_with(node):
                next(event for event in events if event["type"] == "rules_repaired" and event["node"] == node)
                self.counts["mended"] += 1

    def _tamper_with(self, node):
        switch = self.testbed.switch(node)
        flows = [flow.split(", ")[1].split()[0] for flow in switch.tables().flows if "in_port=" in flow]
        match = self.dice.choice(flows or [None])
        changes = [("del-flows",), ("del-flows", "--strict", match), ("del-groups", "group_id=all")]
        changes.append(("mod-flows", "--strict", f"{match},actions=drop"))
        switch.ofctl(*self.dice.choice(changes if match else changes[:1]))
        return True

    def fill(self):
        switch = self.testbed.switch(node := self.node(self.away))
        held = sum("table=" not in flow for flow in switch.tables().flows)
        switch.limit_flows(max(2, held + self.dice.randint(-3, 1)))
        self.full.add(node)

    def make_room(self):
        while self.full:
            self.testbed.switch(self.full.pop()).limit_flows(None)

    def leave(self):
        if not self.away and (node := self.node(*self.troubled)):
            # What it lacks must be put back first.
            assert holds_within(lambda: self._tables_are_equal({node}), 10)
            self.away = node
            device(self.testbed, node).disconnect()

    def come_back(self):
        if self.away:
            device(self.testbed, self.away).connect()
            self.away = None

    def unplug(self):
        if not self.unplugged:
            node, port = self.unplugged = self.dice.choice(
                [end for end in self._plugs() if end[0] != self.away]
            )
            device(self.testbed, node).unplug(port)

    def _plugs(self):
        fibres = (fibre for fibre in self.testbed.network.fibres if fibre.name not in self.broken)
        return [*(end for fibre in fibres for end in ends_of(fibre)), *((node, 1) for node in "ABCDEF")]

    def plug(self):
        if self.unplugged:
            device(self.testbed, self.unplugged[0]).plug(self.unplugged[1])
            self.unplugged = None

    def kill(self):
        """The kill lands in the middle of what a cut or a repair sets off, or one comes while it is dead."""
        controller = self.testbed.controller
        steps = [controller.kill, self.dice.choice([self.cut, self.repair])]
        self.dice.shuffle(steps)
        for step in steps:
            step()
        controller.start(wait=False)

    def reoptimize(self):
        self.client.reoptimize(self.dice.choice(["cost", "load", "spectrum"]), max_moves=1)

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
        self.counts["survivals"] += len(self.must_survive)
        self.must_survive = set()

    def _tables_are_equal(self, nodes):
        return all(switch["equal"] for switch in self.client.audit()["switches"] if switch["node"] in nodes)

    def _check(self):
        status = self.client.status()
        assert (status["ready"], status["nodes"]) == (True, 6 - bool(self.away))
        up = {fibre["name"] for fibre in self.client.topology()["fibres"] if fibre["up"]}
        # A fibre that was forgotten with its port is found again only when both of its switches are there.
        assert {name for name in FIBRES if self.away not in tuple(name)} - self.broken <= up
        assert not up & self.broken
        services = self.client.list()
        if {service["name"] for service in services} != self.acknowledged:
            pytest.fail(f"the services are not those that were acknowledged: {services}")
        assert_no_channel_is_held_twice(services)
        assert_no_pool_is_overdrawn(services, self.testbed.network)
        assert_states_are_true(services, self.broken)
        assert self._tables_are_equal(set("ABCDEF") - {self.away, *self.full})
        self._send_through(services)
        for service in services:
            assert self.troubled or not service["problem"], service
            if service["state"] == "down" and service["protection"] != "none":
                assert service["name"] not in self.must_survive, service
                keys = {key: service[key] for key in ("source", "target", "bidirectional", "gbps")}
                assert self.troubled or self.client.compute(**keys, protection="none").get("blocked"), service
        assert self.client.list() == services
        self.protected = {service["name"] for service in services if service["state"] == "protected"}

    def _gone(self, services):
        """The last few that were deleted or blocked. Nothing may carry their frames."""
        return [keys for keys in list(self.asked.values())[-3:] if keys["name"] not in self.acknowledged]

    def _send_through(self, services):
        self.counts["rounds"] += 1
        stamp = self.counts["rounds"].to_bytes(4)
        expected, of_the_down = set(), []
        for service in (*services, *self._gone(services)):
            due, vlan = set(), _vlan_of(int(service["name"][1:]))
            for start, finish in (("source", "target"), ("target", "source")):
                sent = frame(stamp + finish.encode(), vlan)
                self.testbed.send(service[start], sent, service[f"{start}_port"])
                if start == "source" or service["bidirectional"]:
                    due.add((service[finish], service[f"{finish}_port"], sent))
            if service.get("state") == "down":
                of_the_down.append(due)
            elif "state" in service:
                expected |= due
        arrived = set()
        holds_within(
            lambda: arrived.update(self.testbed.receive(0)) or expected <= arrived, 0.5, interval=0.002
        )
        arrived.update(self.testbed.receive(len(of_the_down), timeout=0.02))
        for node, port, data in arrived:
            keys = self.asked[vlan := int.from_bytes(data[14:16])]
            finish = data[22:28].decode()
            rightful = keys[finish], keys[f"{finish}_port"], frame(data[18:28], vlan)
            if (node, port, data) != rightful or (finish == "source" and not keys["bidirectional"]):
                pytest.fail(f"a frame of {keys} came out of port {port} of {node}")
        # A service is down if either of its directions is.
        assert not any(due <= arrived for due in of_the_down), services
        assert {seen for seen in arrived if seen.data[18:22] == stamp}.difference(*of_the_down) == expected, (
            services
        )
        self.counts["frames"] += len(expected)
