"""Services, nodes and fibres as clients see them."""

from functools import lru_cache
from typing import Any, cast

from ryu_app.control.inventory import Inventory, Link, Switch
from ryu_app.control.service import Path, Service
from ryu_app.control.spectrum import Spectrum
from ryu_app.northbound import shapes
from topology.channels import channels_in

# Most fibres have the same channels.
_channel_list = lru_cache(maxsize=64)(channels_in)


def service_view(spectrum: Spectrum, service: Service) -> shapes.Service:
    """Kept until the service or the network changes, so that all replies that wait to be sent share it."""
    network = spectrum.network
    if service.view is None or service.view[0] is not network:
        service.view = network, _describe(spectrum, service)
    return service.view[1]


def _describe(spectrum: Spectrum, service: Service) -> shapes.Service:
    order, arrangement, proof = service.order, service.arrangement, service.proof
    primary = _path_view(spectrum, arrangement.primary)
    backup = None
    if arrangement.backup and (arrangement.backup.hold != "released" or arrangement.active == "backup"):
        backup = _path_view(spectrum, arrangement.backup)
    return {
        "name": service.name,
        "state": service.state,
        "active": arrangement.active,
        "source": primary["nodes"][0],
        "target": primary["nodes"][-1],
        "algorithm": order.algorithm,
        "cost": primary["cost"] + (backup["cost"] if backup else 0),
        "lower_bound": proof.lower_bound,
        "optimal": proof.optimal,
        "load": proof.load,
        "seconds": proof.seconds,
        "primary": primary,
        "backup": backup,
        "source_port": service.attachment.source.port,
        "target_port": service.attachment.target.port,
        "vlan": order.vlan,
        "protection": order.protection,
        "disjoint": list(order.disjoint),
        "bidirectional": order.bidirectional,
        "avoid": list(order.avoid),
        "revert_after": order.revert_after,
    }


def _path_view(spectrum: Spectrum, path: Path) -> shapes.ServicePath:
    view: dict[str, Any] = spectrum.semilightpath(path).to_dict()
    return cast(shapes.ServicePath, {**view, "up": path.up, "shared": path.hold == "shared"})


def node_view(inventory: Inventory, switch: Switch) -> shapes.Node:
    node = switch.node
    return {
        "name": node.name,
        "dpid": node.dpid,
        "conversion": node.conversion.kind,
        "lat": node.lat,
        "lon": node.lon,
        "x": node.x,
        "y": node.y,
        "connected": switch.synced,
        "client_ports": inventory.client_ports(switch),
    }


def fibre_view(spectrum: Spectrum, link: Link) -> shapes.Fibre:
    fibre, reservations = link.fibre, spectrum.reservations
    place = reservations.network.fibre_ids[fibre.name]
    return {
        "name": fibre.name,
        "a": fibre.a,
        "b": fibre.b,
        "a_port": link.ends[0].port,
        "b_port": link.ends[1].port,
        "km": fibre.km,
        "cost": fibre.cost,
        "srlgs": list(fibre.srlgs),
        "one_way": fibre.one_way,
        "up": link.up,
        "drained": link.drained,
        "channels": _channel_list(reservations.network.fibres[place].channels),
        "used": channels_in(reservations.taken(place)),
        "load": reservations.fibre_load(place),
    }
