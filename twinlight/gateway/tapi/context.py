"""The controller's topology and services, as T-API objects."""

from collections import defaultdict
from collections.abc import Mapping
from math import ceil
from typing import Any

from topology.optics import BAND_START_THZ
from twinlight.gateway.tapi.vocabulary import (
    CHANNEL_GHZ,
    DIVERSITIES,
    LAYER,
    PROTECTIONS,
    QUALIFIER,
    TOPOLOGY_UUID,
    sip_uuid,
    uuid_of,
)

Json = dict[str, Any]
Reply = Mapping[str, Any]

_BAND_START_MHZ = round(BAND_START_THZ * 1e6)
_GRANULARITIES = (100, 50, 25, 12.5, 6.25)


def _names(values: Mapping[str, str]) -> list[Json]:
    return [{"value-name": kind, "value": value} for kind, value in values.items()]


def _states(working: bool, locked: bool = False) -> Json:
    return {
        "administrative-state": "LOCKED" if locked else "UNLOCKED",
        "operational-state": "ENABLED" if working else "DISABLED",
        "lifecycle-state": "INSTALLED",
    }


def _spectrum(channels: set[int], grid_ghz: float) -> list[Json]:
    """One band for each run of neighbouring channels, in MHz."""
    width = grid_ghz * 1000
    granularity = f"G_{grid_ghz:g}GHZ".replace(".", "_") if grid_ghz in _GRANULARITIES else "UNCONSTRAINED"
    constraint = {
        "grid-type": "DWDM" if grid_ghz == CHANNEL_GHZ else "FLEX",
        "adjustment-granularity": granularity,
    }
    firsts = sorted(channel for channel in channels if channel - 1 not in channels)
    lasts = sorted(channel for channel in channels if channel + 1 not in channels)
    return [
        {
            "lower-frequency": _BAND_START_MHZ + round((first - 1) * width),
            "upper-frequency": _BAND_START_MHZ + round(last * width),
            "frequency-constraint": constraint,
        }
        for first, last in zip(firsts, lasts, strict=True)
    ]


def interface_points(topology: Reply) -> list[Json]:
    channels: defaultdict[str, set[int]] = defaultdict(set)
    for fibre in topology["fibres"]:
        for end in "ab":
            channels[fibre[end]].update(fibre["channels"])
    points = []
    for node in topology["nodes"]:
        # ONOS fails on a point without spectrum, which a node without fibres would have.
        spectrum = _spectrum(
            channels[node["name"]] or {1}, (topology.get("optics") or {}).get("grid_ghz", CHANNEL_GHZ)
        )
        points += [
            {
                "uuid": sip_uuid(node["name"], port),
                "name": _names(
                    {"local-name": f"{node['name']}:{port}", "node": node["name"], "port": str(port)}
                ),
                "layer-protocol-name": LAYER,
                "supported-layer-protocol-qualifier": [QUALIFIER],
                **_states(node["connected"]),
                "tapi-photonic-media:media-channel-service-interface-point-spec": {
                    "mc-pool": {"supportable-spectrum": spectrum}
                },
            }
            for port in node["client_ports"]
        ]
    return points


def _edge_point(uuid: str, name: str, working: bool) -> Json:
    return {
        "uuid": uuid,
        "name": _names({"local-name": name}),
        "layer-protocol-name": LAYER,
        "supported-cep-layer-protocol-qualifier": [QUALIFIER],
        **_states(working),
    }


def _node(node: Reply, fibres: list[Reply]) -> Json:
    name = node["name"]
    line_side = [_edge_point(uuid_of("line", name, f["name"]), f["name"], f["up"]) for f in fibres]
    client_side = [
        _edge_point(uuid_of("client", name, port), f"{name}:{port}", node["connected"])
        | {"mapped-service-interface-point": [{"service-interface-point-uuid": sip_uuid(name, port)}]}
        for port in node["client_ports"]
    ]
    return {
        "uuid": uuid_of("node", name),
        "name": _names({"local-name": name}),
        "layer-protocol-name": [LAYER],
        **_states(node["connected"]),
        "owned-node-edge-point": line_side + client_side,
    }


def _link(fibre: Reply) -> Json:
    link = {
        "uuid": uuid_of("link", fibre["name"]),
        "name": _names({"local-name": fibre["name"]}),
        "layer-protocol-name": [LAYER],
        "direction": "UNIDIRECTIONAL" if fibre["one_way"] else "BIDIRECTIONAL",
        **_states(fibre["up"], locked=fibre["drained"]),
        "node-edge-point": [
            {
                "topology-uuid": TOPOLOGY_UUID,
                "node-uuid": uuid_of("node", node),
                "node-edge-point-uuid": uuid_of("line", node, fibre["name"]),
            }
            for node in (fibre["a"], fibre["b"])
        ],
        "cost-characteristic": [{"cost-name": "cost", "cost-value": str(fibre["cost"])}],
    }
    if fibre["srlgs"]:
        link["risk-characteristic"] = [
            {"risk-characteristic-name": "SRLG", "risk-identifier-list": fibre["srlgs"]}
        ]
    return link


def topology_context(topology: Reply) -> Json:
    fibres_at = defaultdict(list)
    for fibre in topology["fibres"]:
        for end in "ab":
            fibres_at[fibre[end]].append(fibre)
    only = {
        "uuid": TOPOLOGY_UUID,
        "name": _names({"local-name": topology["name"] or "twinlight"}),
        "layer-protocol-name": [LAYER],
        "node": [_node(node, fibres_at[node["name"]]) for node in topology["nodes"]],
        "link": [_link(fibre) for fibre in topology["fibres"]],
    }
    return {"topology": [only]}


def _end_point(node: str, port: int, direction: str, local_id: str) -> Json:
    return {
        "local-id": local_id,
        "service-interface-point": {"service-interface-point-uuid": sip_uuid(node, port)},
        "layer-protocol-name": LAYER,
        "layer-protocol-qualifier": QUALIFIER,
        "direction": direction,
    }


def connectivity_service(service: Reply) -> Json:
    both_ways, wait = service["bidirectional"], service["revert_after"]
    entering, leaving = ("BIDIRECTIONAL", "BIDIRECTIONAL") if both_ways else ("INPUT", "OUTPUT")
    size, unit = (ceil(service["gbps"]), "GBPS") if service.get("gbps") else (CHANNEL_GHZ, "GHz")
    constraint = {
        "service-layer": LAYER,
        "service-type": "POINT_TO_POINT_CONNECTIVITY",
        "connectivity-direction": "BIDIRECTIONAL" if both_ways else "UNIDIRECTIONAL",
        "requested-capacity": {"total-size": {"value": size, "unit": unit}},
    }
    routing = {
        "include-node": [uuid_of("node", name) for name in service.get("via", ())],
        "diversity-exclusion": [
            {"connectivity-service-uuid": name} for name in service.get("apart_from", ())
        ],
    }
    protection = next(kind for kind, ours in PROTECTIONS.items() if ours == service["protection"])
    return {
        "uuid": service["name"],
        "name": _names(
            {"local-name": service["name"], "state": service["state"], "active": service["active"]}
        ),
        "end-point": [
            _end_point(service["source"], service["source_port"], entering, "source"),
            _end_point(service["target"], service["target_port"], leaving, "target"),
        ],
        # The YANG has these flat; TeraFlowSDN reads them nested.
        **constraint,
        "connectivity-constraint": constraint,
        "resilience-type": {"protection-type": protection},
        "diversity-policy": next(kind for kind, ours in DIVERSITIES.items() if ours in service["disjoint"]),
        "reversion-mode": "NON-REVERTIVE" if wait is None else "REVERTIVE",
        **({} if wait is None else {"wait-to-revert-time": ceil(wait / 60)}),
        **{key: value for key, value in routing.items() if value},
        **_states(service["state"] != "down"),
    }


def connectivity_context(services: list[Reply]) -> Json:
    return {"connectivity-service": [connectivity_service(service) for service in services]}


def whole_context(topology: Reply, services: list[Reply]) -> Json:
    return {
        "uuid": uuid_of("context"),
        "service-interface-point": interface_points(topology),
        "tapi-topology:topology-context": topology_context(topology),
        "tapi-connectivity:connectivity-context": connectivity_context(services),
    }
