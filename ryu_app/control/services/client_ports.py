"""Chooses the client ports at which a new service meets its clients."""

from ryu_app.control.network.inventory import Inventory
from ryu_app.control.services.channels import Channels
from ryu_app.control.services.registry import Registry
from ryu_app.control.services.service import attachment_for
from ryu_app.northbound.orders import CreateOrder
from ryu_app.southbound.optics import Attachment, Port
from topology.errors import Conflict, Unavailable, Unknown


class ClientPorts:
    def __init__(self, inventory: Inventory, registry: Registry, channels: Channels) -> None:
        self._inventory = inventory
        self._registry = registry
        self._channels = channels

    def attachment_for(self, order: CreateOrder) -> Attachment:
        source = self._choose(order.source, order.source_port, order.vlan)
        return attachment_for(order, source, self._choose(order.target, order.target_port, order.vlan))

    def _choose(self, name: str, asked: int | None, vlan: int | None) -> Port:
        inventory = self._inventory
        if name not in inventory.file.network.node_ids:
            self._channels.network.node_id(name)
        node = inventory.node_named(name)
        if node is None or not node.ready:
            raise Unavailable(f"switch {name} is not connected")
        numbers = inventory.client_ports(node)
        if asked is not None and asked not in numbers:
            if asked in node.ports:
                raise Conflict(f"port {asked} of {name} is a fibre's; its client ports are {numbers}")
            raise Unknown(f"{name} has no port {asked}; its client ports are {numbers}")
        # A port that is down may be a cut fibre's that was never discovered, so it is taken only by name.
        fault = f"{name} has no client port that is up"
        for number in [asked] if asked else [number for number in numbers if node.ports[number]]:
            port = Port(node.spec.dpid, number)
            if (rival := self._registry.rival_at(port, vlan)) is None:
                return port
            held = "whole" if rival.order.vlan is None else f"with vlan {rival.order.vlan}"
            fault = f"service {rival.name} has port {number} of {name} {held}"
            if not asked:
                fault = (
                    f"{name} has no free client port: {fault}; services with different vlans can share one"
                )
        raise Conflict(fault)
