"""The switches and fibres that discovery has found, with the network file's names and attributes."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from ryu_app.control.blueprint import Blueprint
from ryu_app.control.journal import Journal
from ryu_app.openflow.rules import End
from ryu_app.tasks import Future
from topology.errors import Unknown, suggestion
from topology.model import Fibre, Node


@dataclass(eq=False)
class Switch:
    """`ports` says which are up. `synced` means that its tables have been brought into line."""

    node: Node
    bridge: str
    has_groups: bool
    ports: dict[int, bool] = field(default_factory=dict)
    synced: bool = False
    changed_at: float = 0.0


@dataclass(eq=False)
class Link:
    """A discovered fibre. `ends` are its `a` and its `b`."""

    ends: tuple[End, End]
    fibre: Fibre
    up: bool = True
    drained: bool = False
    changed_at: float = 0.0


class Inventory:
    """`shape` counts changes to what exists; `state` also counts changes to what can be used."""

    def __init__(self, blueprint: Blueprint, journal: Journal) -> None:
        self.blueprint = blueprint
        self.switches: dict[int, Switch] = {}
        self.links: dict[Link, None] = {}
        self.link_at: dict[End, Link] = {}
        self.with_groups: set[int] = set()
        self.shape = self.state = 0
        self._journal = journal
        self._dpids: dict[str, int] = {}
        self._named: dict[str, Link] = {}

    def name_of(self, dpid: int) -> str:
        return self.switches[dpid].node.name

    def switch_named(self, name: str) -> Switch | None:
        return self.switches[self._dpids[name]] if name in self._dpids else None

    def link_named(self, name: str) -> Link:
        if name not in self._named:
            raise Unknown(f"there is no fibre {name!r}{suggestion(name, self._named)}")
        return self._named[name]

    def usable(self, link: Link) -> bool:
        """Whether a new path may take it. A switch that is away may hold stale rules for any of its ports."""
        return link.up and not link.drained and all(self.switches[end.dpid].synced for end in link.ends)

    def client_ports(self, switch: Switch) -> list[int]:
        ends = (End(switch.node.dpid, port) for port in sorted(switch.ports))
        return [end.port for end in ends if end not in self.link_at and end not in self.blueprint.fibre_ends]

    def put_switch(self, dpid: int, bridge: str, has_groups: bool) -> Switch:
        switch = self.switches.get(dpid)
        if switch and (switch.bridge, switch.has_groups) == (bridge, has_groups):
            return switch
        if switch:
            del self._dpids[switch.node.name]
        node = self.blueprint.node_for(dpid, bridge, self._dpids)
        switch = self.switches[dpid] = switch or Switch(node, bridge, has_groups)
        switch.node, switch.bridge, switch.has_groups = node, bridge, has_groups
        self._dpids[node.name] = dpid
        (self.with_groups.add if has_groups else self.with_groups.discard)(dpid)
        for link in self.links:
            link.fibre = self._placed(link.fibre, link.ends)
        self._reshaped()
        self._journal.save("node", str(dpid), partial(self._node_record, dpid))
        return switch

    def remove_switch(self, dpid: int) -> None:
        del self._dpids[self.switches.pop(dpid).node.name]
        self.with_groups.discard(dpid)
        self._reshaped()
        self._journal.save("node", str(dpid), partial(self._node_record, dpid))

    def add_link(self, one: End, other: End, name: str | None = None) -> Link:
        """`name` is the one that it had before a restart."""
        fibre, ends = self.blueprint.fibre_for(one, other, name, self._named, self.name_of)
        link = Link(ends, self._placed(fibre, ends))
        self.links[link] = None
        self.link_at[one] = self.link_at[other] = self._named[fibre.name] = link
        self._reshaped()
        self.link_changed(link)
        return link

    def remove_link(self, link: Link) -> None:
        del self.links[link], self._named[link.fibre.name]
        for end in link.ends:
            del self.link_at[end]
        self._reshaped()
        self.link_changed(link)

    def link_changed(self, link: Link) -> Future[None]:
        self.state += 1
        end = min(link.ends)
        return self._journal.save("fibre", f"{end.dpid}:{end.port}", partial(self._link_record, end))

    def set_synced(self, switch: Switch, synced: bool, now: float) -> None:
        switch.synced, switch.changed_at = synced, now
        self.state += 1

    def restore(self, nodes: list[dict[str, Any]], fibres: list[dict[str, Any]]) -> None:
        for record in nodes:
            self.put_switch(record["dpid"], record["bridge"], record["has_groups"])
        for record in fibres:
            one, other = (End(*end) for end in record["ends"])
            link = self.add_link(one, other, record["name"])
            link.up, link.drained = record["up"], record["drained"]

    def _node_record(self, dpid: int) -> dict[str, Any] | None:
        switch = self.switches.get(dpid)
        return {"dpid": dpid, "bridge": switch.bridge, "has_groups": switch.has_groups} if switch else None

    def _link_record(self, end: End) -> dict[str, Any] | None:
        link = self.link_at.get(end)
        if link is None or min(link.ends) != end:
            return None
        return {"ends": link.ends, "name": link.fibre.name, "up": link.up, "drained": link.drained}

    def _placed(self, fibre: Fibre, ends: tuple[End, End]) -> Fibre:
        a, b = ends
        place = (self.name_of(a.dpid), self.name_of(b.dpid), a.port, b.port)
        if place == (fibre.a, fibre.b, fibre.a_port, fibre.b_port):
            return fibre
        return replace(fibre, a=place[0], b=place[1], a_port=a.port, b_port=b.port)

    def _reshaped(self) -> None:
        self.shape += 1
        self.state += 1
