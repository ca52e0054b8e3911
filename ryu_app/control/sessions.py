"""A switch's control connection, from its first survey to its loss, and when the network counts as ready."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from ryu_app.control.core import Core
from ryu_app.control.discovery import Discovery
from ryu_app.control.healing import Healing
from ryu_app.control.inventory import Link
from ryu_app.control.prober import Prober
from ryu_app.openflow import replies, wire
from ryu_app.openflow.rules import End

QUIET_WHEN_COMPLETE = 0.3
_QUIET_OTHERWISE = 1.5
_FORGET_AFTER = 30.0


@dataclass(eq=False)
class _Session:
    ports: dict[int, replies.Port] = field(default_factory=dict)
    has_groups: bool = False
    introduced: bool = False


class Sessions:
    def __init__(self, core: Core, prober: Prober, discovery: Discovery, healing: Healing) -> None:
        self._core = core
        self._inventory = core.inventory
        self._prober = prober
        self._discovery = discovery
        self._healing = healing
        self._sessions: dict[int, _Session] = {}
        self._expected = set(core.inventory.blueprint.nodes)
        self._changed_at = 0.0

    @property
    def ready(self) -> bool:
        synced = {dpid for dpid, switch in self._inventory.switches.items() if switch.synced}
        if not synced or synced != self._sessions.keys():
            return False
        complete = self._core.opened.done or (self._expected and self._expected <= synced)
        quiet_for = self._core.scheduler.now - max(self._changed_at, self._discovery.changed_at)
        return quiet_for >= (QUIET_WHEN_COMPLETE if complete else _QUIET_OTHERWISE)

    def expect(self, dpids: Iterable[int]) -> None:
        self._expected.update(dpids)

    def on_connect(self, dpid: int) -> None:
        self.on_disconnect(dpid)
        session = self._sessions[dpid] = _Session()
        self._core.installer.connect(dpid)
        self._core.scheduler.spawn(self._bring_into_line(dpid, session))

    def on_disconnect(self, dpid: int) -> None:
        if self._sessions.pop(dpid, None) is None:
            return
        self._core.installer.disconnect(dpid)
        switch = self._inventory.switches.get(dpid)
        if switch and switch.synced:
            self._inventory.set_synced(switch, False, self._core.scheduler.now)
            self._announce("node_disconnected", dpid, "lost its control connection")

    def on_reply(self, dpid: int, reply: replies.Reply) -> None:
        session = self._sessions.get(dpid)
        if session is None:
            return
        if isinstance(reply, replies.PacketIn):
            self._discovery.on_frame(End(dpid, reply.port), reply.frame)
        elif isinstance(reply, replies.PortChanged):
            self._on_port(dpid, session, reply)
        elif isinstance(reply, replies.Ports):
            session.ports |= {port.number: port for port in reply.ports}
        elif isinstance(reply, replies.GroupFeatures):
            session.has_groups = reply.fast_failover
        else:
            self._core.installer.on_reply(dpid, reply)

    def tidy(self) -> None:
        """Hang up on switches that do not answer, and forget what has gone for good."""
        for dpid in self._core.installer.unresponsive():
            self._core.outbox.effects.hang_ups.append(dpid)
            self.on_disconnect(dpid)
        for link in [link for link in self._inventory.links if self._is_gone(link)]:
            self._discovery.forget(link)
        wired = {end.dpid for end in self._inventory.link_at}
        for dpid in self._inventory.switches.keys() - wired - self._inventory.blueprint.nodes.keys():
            if self._is_long_away(dpid):
                self._inventory.remove_switch(dpid)

    def _on_port(self, dpid: int, session: _Session, change: replies.PortChanged) -> None:
        port = change.port
        if not session.introduced:
            session.ports[port.number] = port
            if change.deleted:
                del session.ports[port.number]
        elif port.number <= wire.MAX_PORT:
            self._discovery.on_port(End(dpid, port.number), None if change.deleted else port.up)

    async def _bring_into_line(self, dpid: int, session: _Session) -> None:
        installer = self._core.installer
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
        self._changed_at = self._core.scheduler.now
        self._inventory.set_synced(self._inventory.switches[dpid], True, self._changed_at)
        self._announce("node_connected", dpid, "is connected")
        self._discovery.on_switch_synced(dpid)
        self._healing.try_again()

    def _introduce(self, dpid: int, session: _Session) -> None:
        session.introduced = True
        local = session.ports.get(wire.LOCAL)
        had_groups = dpid in self._inventory.with_groups
        switch = self._inventory.put_switch(dpid, local.name if local else "", session.has_groups)
        if had_groups != session.has_groups:
            self._core.ledger.rewrite_rules_at(dpid)
        self._prober.equip(dpid)
        known = {*switch.ports, *(end.port for end in self._inventory.link_at if end.dpid == dpid)}
        for number in sorted(known | session.ports.keys()):
            if number <= wire.MAX_PORT:
                port = session.ports.get(number)
                self._discovery.on_port(End(dpid, number), port.up if port else None)

    def _is_gone(self, link: Link) -> bool:
        switches = [self._inventory.switches[end.dpid] for end in link.ends]
        if any(s.synced and end.port not in s.ports for s, end in zip(switches, link.ends, strict=True)):
            return True
        if self._inventory.blueprint.lists(link.fibre):
            return False
        away = [self._is_long_away(end.dpid) for end in link.ends]
        return all(away) or (any(away) and not link.up)

    def _is_long_away(self, dpid: int) -> bool:
        away_for = self._core.scheduler.now - self._inventory.switches[dpid].changed_at
        return dpid not in self._sessions and away_for > _FORGET_AFTER

    def _announce(self, kind: str, dpid: int, news: str) -> None:
        name = self._inventory.name_of(dpid)
        self._core.outbox.announce(kind, f"node {name} {news}", node=name)
