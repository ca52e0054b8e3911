"""The discovered network and its reservations, in the form that routing takes."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

from ryu_app.control.inventory import Inventory, Link
from ryu_app.control.service import Path, Service
from ryu_app.openflow.rules import End, Hop
from topology.answer import Semilightpath
from topology.model import Fibre, Network
from topology.request import Request
from topology.reservations import Reservations
from topology.risks import risks_of


class Spectrum:
    """Routing numbers fibres by their places, so all is built anew when one comes or goes."""

    def __init__(self, inventory: Inventory) -> None:
        self.overdrawn: set[Link] = set()
        self._inventory = inventory
        # Each held path, with the risks that it is shared under, if it is.
        self._held: dict[Path, Any] = {}
        self._links: list[Link] = []
        self._arcs: dict[End, int] = {}
        self._reservations = Reservations(Network((), ()))
        self._shape = self._state = -1

    @property
    def reservations(self) -> Reservations:
        inventory = self._inventory
        if self._shape != inventory.shape:
            self.rebuild()
        if self._state != inventory.state:
            self._state = inventory.state
            for place, link in enumerate(self._links):
                (self._reservations.include if inventory.usable(link) else self._reservations.exclude)(place)
        return self._reservations

    @property
    def network(self) -> Network:
        return self.reservations.network

    def reserve(self, path: Path) -> None:
        """Reserve as `path.hold` says, or raise Conflict and change nothing."""
        self._held[path] = self._reserve_in(self.reservations, path)

    def restore(self, path: Path) -> None:
        """Take a stored path on trust. The next use of the reservations checks them all."""
        self._held[path] = None
        self._shape = -1

    def release(self, path: Path) -> None:
        self.release_in(self.reservations, path)
        del self._held[path]
        if self.overdrawn and any(self._inventory.link_at[hop.leave] in self.overdrawn for hop in path.hops):
            self._shape = -1

    def release_in(self, reservations: Reservations, path: Path) -> None:
        lightpath, both_ways = self.semilightpath(path), path.service.attachment.bidirectional
        if self._held[path] is None:
            reservations.release(lightpath, both_ways)
        else:
            reservations.release_shared(lightpath, both_ways, self._held[path])

    def semilightpath(self, path: Path) -> Semilightpath:
        return self._along(self.network, path.hops, path.cost)

    def path_of(self, service: Service, lightpath: Semilightpath) -> Path:
        hops = []
        for arc, channel in zip(lightpath.arcs, lightpath.channels, strict=True):
            ends = self._links[arc >> 1].ends
            hops.append(Hop(ends[arc & 1], ends[~arc & 1], channel))
        return Path(service, tuple(hops), lightpath.cost)

    def request_of(self, service: Service) -> Request:
        """The service's request in today's names. What it avoids may no longer exist."""
        source, target = (self._inventory.name_of(dpid) for dpid in service.end_dpids)
        keys = service.order.model_dump(include=set(Request.model_fields))
        if service.order.avoid:
            network = self.network
            known = {*network.node_ids, *network.fibre_ids, *(g for f in network.fibres for g in f.srlgs)}
            keys["avoid"] = tuple(name for name in service.order.avoid if name in known)
        return Request.model_validate({**keys, "source": source, "target": target})

    def _along(self, network: Network, hops: tuple[Hop, ...], cost: float) -> Semilightpath:
        arcs = tuple(self._arcs[hop.leave] for hop in hops)
        return Semilightpath(network, arcs, tuple(hop.channel for hop in hops), cost)

    def _reserve_in(self, reservations: Reservations, path: Path) -> Any:
        network, service = reservations.network, path.service
        lightpath = self._along(network, path.hops, path.cost)
        if path.hold != "shared":
            reservations.reserve(lightpath, service.attachment.bidirectional)
            return None
        risks = risks_of(self._along(network, path.guards, 0.0), service.order.disjoint)
        reservations.reserve_shared(lightpath, service.attachment.bidirectional, risks)
        return risks

    def rebuild(self) -> None:
        inventory = self._inventory
        self._links = list(inventory.links)
        self._arcs = {
            end: 2 * place + side
            for place, link in enumerate(self._links)
            for side, end in enumerate(link.ends)
        }
        lit: dict[End, int] = defaultdict(int)
        for path in self._held:
            for end, channel in path.lanes:
                lit[end] |= 1 << channel
        self.overdrawn = set()
        fibres = [self._with_room_for(link, *(lit[end] for end in link.ends)) for link in self._links]
        nodes = [inventory.switches[dpid].node for dpid in sorted(inventory.switches)]
        self._reservations = Reservations(Network(nodes, fibres, name=inventory.blueprint.network.name))
        for path in self._held:
            self._held[path] = self._reserve_in(self._reservations, path)
        self._shape, self._state = inventory.shape, -1

    def _with_room_for(self, link: Link, onward: int, back: int) -> Fibre:
        """A stored service keeps its channels, even if the network file has since withdrawn them."""
        fibre, held = link.fibre, onward | back
        if held & (~fibre.channels | fibre.used) or (back and fibre.one_way):
            self.overdrawn.add(link)
            one_way = fibre.one_way and not back
            return replace(fibre, channels=fibre.channels | held, used=fibre.used & ~held, one_way=one_way)
        return fibre
