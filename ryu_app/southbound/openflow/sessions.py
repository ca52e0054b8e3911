"""A switch's control connection, from its first survey to its loss."""

from dataclasses import dataclass, field

from ryu_app.base.tasks import Scheduler
from ryu_app.base.topic import Topic
from ryu_app.southbound.openflow import replies, wire
from ryu_app.southbound.openflow.circuits import Circuits
from ryu_app.southbound.openflow.installer import Installer
from ryu_app.southbound.openflow.probing.frames import probe_rules
from ryu_app.southbound.openflow.probing.hellos import Hellos
from ryu_app.southbound.openflow.wiring import Wiring
from ryu_app.southbound.optics import Port
from ryu_app.southbound.reports import NodeFound, NodeLost, NodeReady, PortChanged, Report
from topology.model import MAX_PORT


@dataclass(eq=False)
class _Session:
    ports: dict[int, replies.Port] = field(default_factory=dict)
    has_groups: bool = False
    introduced: bool = False


class Sessions:
    def __init__(
        self,
        scheduler: Scheduler,
        installer: Installer,
        circuits: Circuits,
        wiring: Wiring,
        hellos: Hellos,
        reports: Topic[[Report]],
    ) -> None:
        self._scheduler = scheduler
        self._installer = installer
        self._circuits = circuits
        self._wiring = wiring
        self._hellos = hellos
        self._reports = reports
        self._sessions: dict[int, _Session] = {}

    def __contains__(self, dpid: int) -> bool:
        return dpid in self._sessions

    @property
    def all_ready(self) -> bool:
        return self._wiring.ready == self._sessions.keys()

    def on_connect(self, dpid: int) -> None:
        self.on_disconnect(dpid)
        session = self._sessions[dpid] = _Session()
        self._installer.connect(dpid)
        self._scheduler.spawn(self._bring_into_line(dpid, session))

    def on_disconnect(self, dpid: int) -> None:
        if (session := self._sessions.pop(dpid, None)) is None:
            return
        self._installer.disconnect(dpid)
        self._wiring.ready.discard(dpid)
        if session.introduced:
            self._reports.publish(NodeLost(dpid))

    def on_reply(self, dpid: int, reply: replies.PortChanged | replies.Ports | replies.GroupFeatures) -> None:
        session = self._sessions[dpid]
        if isinstance(reply, replies.Ports):
            session.ports |= {port.number: port for port in reply.ports}
        elif isinstance(reply, replies.GroupFeatures):
            session.has_groups = reply.fast_failover
        elif session.introduced:
            self._set_port(dpid, reply.port.number, None if reply.deleted else reply.port.up)
        elif reply.deleted:
            session.ports.pop(reply.port.number, None)
        else:
            session.ports[reply.port.number] = reply.port

    async def _bring_into_line(self, dpid: int, session: _Session) -> None:
        installer = self._installer
        if self._sessions.get(dpid) is not session:
            return
        for what in (wire.PORT_DESC, wire.GROUP_FEATURES):
            installer.send(dpid, wire.survey(what), wire.SURVEY_XID)
        # Ports come first, so that cuts that happened meanwhile shape the rules that are wanted.
        if not await installer.confirmed(dpid) or self._sessions.get(dpid) is not session:
            return
        self._introduce(dpid, session)
        await installer.survey(dpid, repair=True)
        if await installer.settled([dpid]) or self._sessions.get(dpid) is not session:
            return
        self._wiring.ready.add(dpid)
        self._hellos.on_switch_ready(dpid)
        self._reports.publish(NodeReady(dpid))

    def _introduce(self, dpid: int, session: _Session) -> None:
        session.introduced = True
        local = session.ports.get(wire.LOCAL)
        self._circuits.set_has_groups(dpid, session.has_groups)
        self._installer.assign(("probes", dpid), {dpid: probe_rules()})
        self._reports.publish(NodeFound(dpid, local.name if local else "", session.has_groups))
        known = {
            *self._wiring.ports[dpid],
            *(end.number for end in self._wiring.fibre_at if end.node == dpid),
        }
        for number in sorted(known | session.ports.keys()):
            port = session.ports.get(number)
            self._set_port(dpid, number, port.up if port else None)

    def _set_port(self, dpid: int, number: int, up: bool | None) -> None:
        if number > MAX_PORT:
            return
        port, ports = Port(dpid, number), self._wiring.ports[dpid]
        was_up = ports.pop(number, None)
        if up is not None:
            ports[number] = up
        if not up:
            self._hellos.on_port_down(port)
        elif not was_up:
            self._hellos.on_port_up(port)
        self._reports.publish(PortChanged(port, up))
