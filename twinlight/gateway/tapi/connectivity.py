"""The controller's services, as T-API's services, connections and connection end points."""

from collections import defaultdict
from collections.abc import Container, Iterable
from functools import cache
from math import ceil

from twinlight.gateway.restconf.dialect import Dialect, Json
from twinlight.gateway.tapi.grid import Grid
from twinlight.gateway.tapi.labels import local_id_label, names_in
from twinlight.gateway.tapi.topology import edge_reference
from twinlight.gateway.tapi.vocabulary import (
    CHANNEL_GHZ,
    DIVERSITIES,
    LAYER,
    PROTECTIONS,
    QUALIFIER,
    Reply,
    names,
    operational_state,
    service_uuid,
    sip_uuid,
    states,
    uuid_of,
)

END_SPECTRUM = "tapi-photonic-media:media-channel-connectivity-service-end-point-spec"
_OCCUPIED = "tapi-photonic-media:media-channel-connection-end-point-spec"
_ENDS, _ROLES = ("source", "target"), ("primary", "backup")
_PROTECTION_TYPES = {ours: kind for kind, ours in reversed(PROTECTIONS.items())}


class Connectivity:
    """`existing` has the names of the services that others may refer to."""

    def __init__(self, topology: Reply, dialect: Dialect, existing: Container[str]) -> None:
        self.end_points: dict[str, list[Json]] = defaultdict(list)
        self._dialect, self._existing, self._grid = dialect, existing, Grid(topology)
        self._nodes = {node["name"] for node in topology["nodes"]}
        self._fibres = {fibre["name"] for fibre in topology["fibres"]}
        self._occupying = cache(self._occupied)

    def service(self, service: Reply) -> Json:
        dialect, wait = self._dialect, service["revert_after"]
        constraint = {
            "service-layer": LAYER,
            "service-type": "POINT_TO_POINT_CONNECTIVITY",
            "connectivity-direction": _direction(service),
            "requested-capacity": {"total-size": self._size(service)},
        }
        given = names_in(service["labels"], "service")
        ours = {"local-name": service["name"], "state": service["state"], "active": service["active"]}
        lists = {
            "include-node": _uuids("node", service["via"], self._nodes),
            "exclude-node": _uuids("node", service["avoid"], self._nodes),
            "exclude-link": _uuids("link", service["avoid"], self._fibres),
            "diversity-exclusion": [
                {"connectivity-service-uuid": service_uuid(name, dialect)}
                for name in dict.fromkeys(service["apart_from"])
                if name in self._existing
            ],
        }
        return {
            "uuid": service_uuid(service["name"], dialect),
            "name": names(given | ours | given, dialect),
            "end-point": self._ends(service),
            "connection": [{"connection-uuid": uuid_of("connection", service["name"])}],
            **constraint,
            # TeraFlowSDN reads these nested.
            **({} if dialect.standard else {"connectivity-constraint": constraint}),
            "resilience-type": {"protection-type": _PROTECTION_TYPES[service["protection"]]},
            "diversity-policy": next(
                kind for kind, ours in DIVERSITIES.items() if ours in service["disjoint"]
            ),
            "reversion-mode": "NON-REVERTIVE" if wait is None else "REVERTIVE",
            **({} if wait is None else {"wait-to-revert-time": dialect.number(ceil(wait / 60))}),
            **{key: value for key, value in lists.items() if value},
            **states(service["state"] != "down"),
        }

    def connection(self, service: Reply) -> Json:
        """Its end points are added to `end_points`."""
        uuid, working = uuid_of("connection", service["name"]), operational_state(service["state"] != "down")
        clients = [_client_reference(uuid, service, end) for end in _ENDS]
        for reference in clients:
            point = {"uuid": reference["connection-end-point-uuid"], "layer-protocol-name": LAYER}
            self.end_points[reference["node-edge-point-uuid"]].append(point)
        return {
            "uuid": uuid,
            "name": names({"local-name": service["name"]}, self._dialect),
            "layer-protocol-name": LAYER,
            "direction": _direction(service),
            "connection-end-point": clients,
            # The topology was read a moment earlier, and may lack a fibre that has only just been found.
            "route": [
                self._route(uuid, service, role, clients)
                for role in _ROLES
                if service[role] and self._fibres.issuperset(service[role]["fibres"])
            ],
            "operational-state": working,
            "lifecycle-state": "INSTALLED",
        }

    def _route(self, uuid: str, service: Reply, role: str, clients: list[Json]) -> Json:
        path, place, references = service[role], _ROLES.index(role), [clients[0]]
        nodes, stem, end_points = path["nodes"], _stem(uuid, 1 + place), self.end_points
        widths = [each["width"] for each in path.get("segments", ()) for _ in each["nodes"][1:]]
        for hop, (fibre, channel) in enumerate(zip(path["fibres"], path["channels"], strict=True)):
            occupied = self._occupying(channel, widths[hop] if widths else 1)
            for node in nodes[hop : hop + 2]:
                reference = edge_reference(node, fibre).copy()
                parent = reference["node-edge-point-uuid"]
                own = reference["connection-end-point-uuid"] = stem + parent[24:]
                references.append(reference)
                end_points[parent].append({"uuid": own, "layer-protocol-name": LAYER, _OCCUPIED: occupied})
        current = role == service["active"] and service["state"] != "down"
        return {
            "local-id": role,
            "name": _route_names(path["up"], path["shared"], self._dialect),
            "connection-end-point": [*references, clients[1]],
            "resilience-route-pac": {
                "priority": self._dialect.number(place),
                "route-state": f"tapi-connectivity:ROUTE_STATE_{'' if current else 'NOT_'}CURRENT",
            },
        }

    def _occupied(self, channel: int, width: int) -> Json:
        return {"media-channel": {"occupied-spectrum": self._grid.band(channel, width, self._dialect)}}

    def _size(self, service: Reply) -> Json:
        ghz = service["width"] * self._grid.ghz if service["width"] else CHANNEL_GHZ
        amount, units = (service["gbps"], ("GBPS", "MBPS")) if service["gbps"] else (ghz, ("GHz", "MHz"))
        value, unit = (ceil(round(amount * 1000, 6)), units[1]) if amount % 1 else (int(amount), units[0])
        return {"value": self._dialect.number(value), "unit": unit}

    def _ends(self, service: Reply) -> list[Json]:
        dialect, labels, ends = self._dialect, service["labels"], []
        ids = [dialect.text(labels.get(local_id_label(end), end)) for end in _ENDS]
        ways = ("BIDIRECTIONAL",) * 2 if service["bidirectional"] else ("INPUT", "OUTPUT")
        for end, local_id, way in zip(_ENDS, _ENDS if ids[0] == ids[1] else ids, ways, strict=True):
            point = {
                "local-id": local_id,
                "service-interface-point": {
                    "service-interface-point-uuid": sip_uuid(service[end], service[f"{end}_port"])
                },
                "connection-end-point": [
                    _client_reference(uuid_of("connection", service["name"]), service, end)
                ],
                "layer-protocol-name": LAYER,
                "layer-protocol-qualifier": QUALIFIER,
                "direction": way,
            }
            if labels and (given := names_in(labels, end)):
                point["name"] = names(given, dialect)
            if service["channel"]:
                spectrum = self._grid.band(service["channel"], service["width"] or 1, dialect)
                point[END_SPECTRUM] = {"mc-config": {"spectrum": spectrum}}
            ends.append(point)
        return ends


def _direction(service: Reply) -> str:
    return "BIDIRECTIONAL" if service["bidirectional"] else "UNIDIRECTIONAL"


def _uuids(kind: str, named: Iterable[str], known: Container[str]) -> list[str]:
    return [uuid_of(kind, name) for name in dict.fromkeys(named) if name in known]


def _stem(connection: str, part: int) -> str:
    """An end point's uuid begins as its connection's and ends as its edge point's: hashing each would be slow."""
    return f"{connection[:22]}{part}-"


def _client_reference(connection: str, service: Reply, end: str) -> Json:
    edge = edge_reference(service[end], service[f"{end}_port"])
    return {**edge, "connection-end-point-uuid": _stem(connection, 0) + edge["node-edge-point-uuid"][24:]}


@cache
def _route_names(up: bool, shared: bool, dialect: Dialect) -> list[Json]:
    return names({"state": "up" if up else "down", "shared": str(shared).lower()}, dialect)
