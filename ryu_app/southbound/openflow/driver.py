"""The OpenFlow driver's two faces: `Driver` for control, and bytes for the connections."""

from collections.abc import Iterable
from typing import NamedTuple

from ryu_app.base.tasks import Future, Scheduler
from ryu_app.base.topic import Topic
from ryu_app.southbound.driver import Difference, Driver
from ryu_app.southbound.openflow import replies
from ryu_app.southbound.openflow.circuits import Circuits
from ryu_app.southbound.openflow.installer import Installer
from ryu_app.southbound.openflow.probing.echoes import Echoes
from ryu_app.southbound.openflow.probing.hellos import Hellos
from ryu_app.southbound.openflow.probing.pacing import Pacing
from ryu_app.southbound.openflow.probing.prober import Prober
from ryu_app.southbound.openflow.sessions import Sessions
from ryu_app.southbound.openflow.wiring import Wiring
from ryu_app.southbound.optics import Attachment, Circuit, Port, Span, Steering
from ryu_app.southbound.reports import FibreFound, FibreSilent

_TICK, _TIDY_EVERY = 0.05, 0.5


class Outgoing(NamedTuple):
    hang_ups: list[int]
    messages: dict[int, bytes]


class OpenFlowDriver(Driver):
    """`secret` signs probes. Without `switches_turn`, only the controller moves traffic."""

    # Open vSwitch answers a barrier before its datapath's cached flows have caught up with the tables.
    settling_time = 0.2
    rest_time = 0.05

    def __init__(self, scheduler: Scheduler, secret: bytes, switches_turn: bool) -> None:
        self.reports = Topic()
        self._scheduler = scheduler
        installer = self._installer = Installer(scheduler)
        wiring = self._wiring = Wiring()
        self._circuits = Circuits(installer, switches_turn)
        self._prober = Prober(scheduler, installer, secret)
        self._pacing = Pacing(wiring, installer)
        self._hellos = Hellos(scheduler, wiring, self._prober)
        self._echoes = Echoes(wiring, installer, self._prober)
        self._sessions = Sessions(scheduler, installer, self._circuits, wiring, self._hellos, self.reports)
        self._hang_ups: list[int] = []
        scheduler.every(_TICK, self._tick)
        scheduler.every(_TIDY_EVERY, self._drop_the_unresponsive)

    # For the connections

    def on_connect(self, dpid: int) -> None:
        self._sessions.on_connect(dpid)

    def on_disconnect(self, dpid: int) -> None:
        self._sessions.on_disconnect(dpid)

    def on_message(self, dpid: int, raw: bytes) -> None:
        reply = replies.decode(raw)
        if reply is None or dpid not in self._sessions:
            return
        if isinstance(reply, replies.PacketIn):
            self._on_frame(Port(dpid, reply.port), reply.frame)
        elif isinstance(reply, replies.Barrier | replies.Refusal | replies.Rules):
            self._installer.on_reply(dpid, reply)
        else:
            self._sessions.on_reply(dpid, reply)

    def take_outgoing(self) -> Outgoing:
        hang_ups, self._hang_ups = self._hang_ups, []
        return Outgoing(hang_ups, self._installer.flush())

    # For control

    def expect_node(self, node: int, fails_over: bool) -> None:
        self._circuits.set_has_groups(node, fails_over)

    def watch(self, span: Span, up: bool) -> None:
        if fibre := self._wiring.fibre_at.get(span[0]):
            fibre.up = up
            self._hellos.on_fibre_changed(span)
        else:
            self._wiring.add_fibre(span, up)

    def unwatch(self, span: Span) -> None:
        self._wiring.remove_fibre(span)

    def explored_at(self, port: Port) -> float:
        return self._hellos.came_up.get(port, 0.0)

    def quiet_since(self) -> float | None:
        return self._hellos.busy_at if self._sessions.all_ready else None

    def port_faults(self) -> dict[Port, str]:
        return self._hellos.miswired | dict.fromkeys(self._prober.muted, "is muted: it floods probe frames")

    def attach(self, attachment: Attachment) -> None:
        self._wiring.clients.update((attachment.source, attachment.target))

    def detach(self, attachment: Attachment) -> None:
        self._wiring.clients.subtract((attachment.source, attachment.target))
        self._circuits.detach(attachment)

    def prepare(self, circuit: Circuit) -> None:
        self._circuits.prepare(circuit)

    def light(self, circuit: Circuit, urgent: bool = False) -> None:
        self._circuits.light(circuit, urgent)

    def darken(self, circuit: Circuit) -> None:
        self._circuits.darken(circuit)

    def discard(self, circuit: Circuit) -> None:
        self._circuits.discard(circuit)

    def steer(self, attachment: Attachment, now: Steering | None, on_failure: Steering | None) -> None:
        self._circuits.steer(attachment, now, on_failure)

    def fail_over(self, attachment: Attachment) -> None:
        self._circuits.fail_over(attachment)

    def rescues(self, circuit: Circuit) -> bool:
        return self._circuits.turns_back(circuit)

    def confirmed(self, node: int) -> Future[bool]:
        return self._installer.confirmed(node)

    async def settled(self, nodes: Iterable[int]) -> set[int]:
        return await self._installer.settled(nodes)

    async def faults(self, *parts: Attachment | Circuit) -> dict[int, str]:
        return await self._installer.faults(*parts)

    async def inspect(self, node: int, repair: bool) -> Difference | None:
        return await self._installer.survey(node, repair)

    def _on_frame(self, at: Port, frame: bytes) -> None:
        fibre = self._wiring.fibre_at.get(at)
        probe = self._prober.receive(at, frame, on_fibre=bool(fibre and fibre.up))
        if probe and not probe.echo:
            if span := self._hellos.on_hello(at, probe):
                self.reports.publish(FibreFound(span))
        elif probe and fibre and probe.sender == at:
            self._echoes.on_echo(fibre)

    def _tick(self) -> None:
        self._pacing.tick()
        for fibre in self._echoes.tick(self._scheduler.now, _TICK, self._pacing.rate):
            self.reports.publish(FibreSilent(fibre.span))
        self._hellos.tick(_TICK, self._pacing.rate)

    def _drop_the_unresponsive(self) -> None:
        for dpid in self._installer.unresponsive():
            self._hang_ups.append(dpid)
            self._sessions.on_disconnect(dpid)
