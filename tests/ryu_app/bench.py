"""Control, model switches and a model store, on a clock that the test moves. No socket, thread or sleep."""

import heapq
import itertools
import json
import random
from collections import defaultdict
from functools import partial

from os_ken.ofproto.ofproto_v1_3 import OFPP_CONTROLLER

from ryu_app.control.controller import Controller
from tests.ryu_app.model_switch import Frame, ModelSwitch
from topology.errors import TwinlightError, Unavailable
from topology.formats import network_from_dict
from topology.routing import Limits

CLIENT_PORTS = (1, 2)


def network_of(fibres, **defaults):
    """`fibres` is such as "AB BC:3": one-letter nodes, and a cost. A fibre's name is its two letters."""
    specs = [(word.partition(":")[0], float(word.partition(":")[2] or 1)) for word in fibres.split()]
    return network_from_dict(
        {
            "twinlight": 1,
            "defaults": defaults,
            "nodes": [{"name": name} for name in sorted({node for name, _ in specs for node in name[:2]})],
            "fibres": [{"name": name, "a": name[0], "b": name[1], "cost": cost} for name, cost in specs],
        }
    )


class Bench:
    """Messages take a random time, up to `delay`, and keep their order on each connection."""

    def __init__(self, network, *, seed=0, delay=0.002, switches_turn=True, has_groups=True, records=None):
        self.network, self.switches_turn, self.delay = network, switches_turn, delay
        self.random = random.Random(seed)
        self.now = 0.0
        self.records = records or {}
        self.disk_full = False
        self.watch = lambda: None
        self.events, self.jobs, self.probes = [], 0, 0
        self.silent, self.hung, self.connections = set(), set(), {}
        self.switches = {n.name: ModelSwitch(n.dpid, n.name, CLIENT_PORTS, has_groups) for n in network.nodes}
        self.wires, self.ends = {}, {}
        for fibre in network.fibres:
            a, b = ((node, len(self.switches[node].ports) + 1) for node in (fibre.a, fibre.b))
            self.switches[fibre.a].ports[a[1]] = self.switches[fibre.b].ports[b[1]] = True
            self.wires[a], self.wires[b], self.ends[fibre.name] = b, a, (a, b)
        self._names = {node.dpid: node.name for node in network.nodes}
        self._agenda, self._order, self._last_due = [], itertools.count(), defaultdict(float)
        self.start()

    def start(self, wait=True):
        """Start a controller from the stored records, as after `kill -9`."""
        self.controller = Controller(self.network, b"secret%f" % self.now, self.switches_turn, Limits())
        self._started_at = self.now
        by_kind = defaultdict(list)
        for (kind, _), text in self.records.items():
            by_kind[kind].append(json.loads(text))
        self.controller.restore(by_kind)
        self.connections = {}
        for node in sorted(self.switches.keys() - self.hung):
            self._later(node, partial(self.connect, node), self.delay * 20)
        if wait:
            self.until(lambda: self.call("status")["ready"])

    def connect(self, node):
        self.connections[node] = object()
        self.controller.on_connect(self.switches[node].dpid)

    def disconnect(self, node):
        if self.connections.pop(node, None):
            self.controller.on_disconnect(self.switches[node].dpid)

    def reboot(self, node):
        self.disconnect(node)
        self.switches[node].flows.clear()
        self.switches[node].groups.clear()
        self.connect(node)

    def cut(self, fibre, up=False):
        self.silent -= set(self.ends[fibre])
        for node, port in self.ends[fibre]:
            self.switches[node].ports[port] = up
            self._tell(node, self.switches[node].port_status(port))

    def repair(self, fibre):
        self.cut(fibre, up=True)

    def begin(self, method, **keys):
        """A list that gets the call's result, or its error."""
        outcome = []
        self.controller.on_call(method, keys, lambda result, error: outcome.append(error or result))
        return outcome

    def call(self, method, **keys):
        outcome = self.begin(method, **keys)
        self.until(lambda: outcome, 120, step=0.002)
        if isinstance(outcome[0], TwinlightError):
            raise outcome[0]
        return outcome[0]

    def create(self, name, source, target, **keys):
        return self.call("create", name=name, source=source, target=target, **keys)

    def get(self, name):
        return self.call("get", name=name)

    def until(self, condition, seconds=10, step=0.02):
        deadline = self.now + seconds
        while not condition():
            assert self.now < deadline, "the condition did not come true"
            self.run(step)

    def run(self, seconds):
        deadline = self.now + seconds
        while self.now < deadline:
            scheduler = self.controller.scheduler
            scheduler.advance(self.now - self._started_at)
            if self._agenda and self._agenda[0][0] <= self.now:
                heapq.heappop(self._agenda)[2]()
            else:
                scheduler.step()
            self._carry_out(self.controller.take_effects())
            wake = self.now + scheduler.idle_for() * 1.000001
            self.now = (
                max(self.now, min(deadline, wake, self._agenda[0][0] if self._agenda else deadline)) + 1e-7
            )

    def trace(self, node, port, vlan=None):
        """Where a client's frame comes out: (node, port, tags), or None."""
        frame = Frame((vlan,) if vlan else ())
        for _ in range(100):
            leaving = self.switches[node].forward(port, frame)
            if not leaving or not self._passes(node, leaving[0][0]):
                return None
            [(port, frame)] = leaving
            if (node, port) not in self.wires:
                return node, port, frame.tags
            node, port = self.wires[node, port]
        raise AssertionError("the frame goes round in circles")

    def carries(self, service):
        """Whether frames pass in each direction. They must never come out anywhere else."""
        ends = [(service[end], service[f"{end}_port"]) for end in ("source", "target")]
        tags = (service["vlan"],) if service["vlan"] else ()
        passed = []
        for start, finish in (ends, ends[::-1])[: 1 + service["bidirectional"]]:
            exit_ = self.trace(*start, service["vlan"])
            assert exit_ in (None, (*finish, tags)), f"{service['name']} leaked to {exit_}"
            passed.append(exit_ is not None)
        return all(passed)

    def tables(self):
        return {node: (set(s.flows), set(s.groups)) for node, s in self.switches.items()}

    def send(self, node, port, frame):
        if port == OFPP_CONTROLLER or not self._passes(node, port) or (node, port) not in self.wires:
            return
        self.inject(*self.wires[node, port], frame)

    def inject(self, node, port, frame):
        for out, leaving in self.switches[node].forward(port, frame):
            if out == OFPP_CONTROLLER:
                self._tell(node, self.switches[node].packet_in(port, leaving))
            else:
                self.send(node, out, leaving)

    def _passes(self, node, port):
        return self.switches[node].ports.get(port) and (node, port) not in self.silent

    def _later(self, queue, action, delay=None):
        due = self._last_due[queue] = max(
            self._last_due[queue], self.now + self.random.random() * (delay or self.delay)
        )
        controller = self.controller
        heapq.heappush(
            self._agenda, (due, next(self._order), lambda: controller is self.controller and action())
        )

    def _over_connection(self, queue, node, action):
        if connection := self.connections.get(node):
            self._later((queue, node), lambda: self.connections.get(node) is connection and action())

    def _tell(self, node, raw):
        self._over_connection("up", node, partial(self.controller.on_message, self.switches[node].dpid, raw))

    def _deliver(self, node, data):
        switch, changes = self.switches[node], self.switches[node].changes
        while data and node not in self.hung:
            length = int.from_bytes(data[2:4])
            replies, frames = switch.handle(data[:length])
            data = data[length:]
            for reply in replies:
                self._tell(node, reply)
            self.probes += len(frames)
            for port, frame in frames:
                self.send(node, port, frame)
        if switch.changes != changes:
            self.watch()

    def _write(self, texts, done):
        if self.disk_full:
            done.fail(Unavailable("cannot write the store: disk is full"))
        else:
            self.records = {key: text for key, text in (self.records | texts).items() if text != "null"}
            self._later("disk", partial(done.resolve, None))

    def _compute(self, job):
        self.jobs += 1
        try:
            job.done.resolve(job.function(*job.arguments))
        except TwinlightError as error:
            job.done.fail(error)

    def _carry_out(self, effects):
        for dpid in effects.hang_ups:
            self.connections.pop(self._names[dpid], None)
        for dpid, data in sorted(effects.messages.items()):
            self._over_connection("down", self._names[dpid], partial(self._deliver, self._names[dpid], data))
        for records, done in effects.writes:
            self._later("disk", partial(self._write, {k: json.dumps(r) for k, r in records.items()}, done))
        for job in effects.jobs:
            self._later(job.lane, partial(self._compute, job))
        self.events += effects.events
        for respond, result, error in effects.responses:
            respond(result, error)
