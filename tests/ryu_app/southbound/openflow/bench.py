"""The bench with the OpenFlow driver, which talks to model switches in bytes."""

from functools import partial

from os_ken.ofproto.ofproto_v1_3 import OFPP_CONTROLLER

from ryu_app.southbound.openflow.driver import OpenFlowDriver
from tests.ryu_app.bench import CLIENT_PORTS, Bench
from tests.ryu_app.southbound.openflow.model_switch import ModelSwitch


class OpenFlowBench(Bench):
    def __init__(self, network, *, switches_turn=True, has_groups=True, **options):
        self.switches_turn, self._has_groups = switches_turn, has_groups
        self.probes, self.mtu = 0, {}
        super().__init__(network, **options)

    def connect(self, node):
        self.switches[node].is_slave = False
        super().connect(node)

    def send(self, node, port, frame):
        if port == OFPP_CONTROLLER or not self.passes(node, port) or (node, port) not in self.wires:
            return
        if len(frame.data) - 14 <= self.mtu.get((node, port), 9000):
            self.inject(*self.wires[node, port], frame)

    def inject(self, node, port, frame):
        for out, leaving in self.switches[node].forward(port, frame):
            if out != OFPP_CONTROLLER:
                self.send(node, out, leaving)
            elif not self.switches[node].is_slave:
                self._tell(node, self.switches[node].packet_in(port, leaving))

    def _new_switch(self, dpid, name):
        return ModelSwitch(dpid, name, CLIENT_PORTS, self._has_groups)

    def _new_driver(self):
        return OpenFlowDriver(self.scheduler, b"secret%f" % self.now, self.switches_turn)

    def _tell_of_port(self, node, port):
        self._tell(node, self.switches[node].port_status(port))

    def _flush(self):
        hang_ups, messages = self.driver.take_outgoing()
        for dpid in hang_ups:
            self.connections.pop(self.names[dpid], None)
        for dpid, data in sorted(messages.items()):
            self.over_connection("down", self.names[dpid], partial(self._deliver, self.names[dpid], data))

    def _tell(self, node, raw):
        self.over_connection("up", node, partial(self.driver.on_message, self.switches[node].dpid, raw))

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
