"""The whole of the data that T-API's clients can read, and what RESTCONF needs to know of its YANG."""

from collections.abc import Sequence

from twinlight.gateway.restconf.dialect import Dialect, Json
from twinlight.gateway.restconf.tree import Schema
from twinlight.gateway.tapi.connections import Connections
from twinlight.gateway.tapi.connectivity import Connectivity
from twinlight.gateway.tapi.notifications import STREAM_NAME, subscription
from twinlight.gateway.tapi.topology import Topology
from twinlight.gateway.tapi.vocabulary import Reply, uuid_of

CONTEXT = "tapi-common:context"
TOPOLOGY = "tapi-topology:topology-context"
CONNECTIVITY = "tapi-connectivity:connectivity-context"
LIBRARY_VERSION = "2016-06-21"

_ONF, _IETF = "urn:onf:otcc:yang:", "urn:ietf:params:xml:ns:yang:"
_MODULES = [
    ("tapi-common", "2020-04-23", "implement"),
    ("tapi-topology", "2020-04-23", "implement"),
    ("tapi-connectivity", "2020-06-16", "implement"),
    ("tapi-photonic-media", "2020-06-16", "implement"),
    ("tapi-notification", "2020-06-16", "implement"),
    ("tapi-path-computation", "2020-04-23", "import"),
    ("ietf-yang-library", LIBRARY_VERSION, "implement"),
    ("ietf-restconf-monitoring", "2017-01-26", "implement"),
    ("ietf-restconf", "2017-01-26", "implement"),
    ("ietf-yang-types", "2013-07-15", "import"),
    ("ietf-inet-types", "2013-07-15", "import"),
]
_CAPABILITIES = ("defaults:1.0?basic-mode=explicit", "depth:1.0", "fields:1.0")
_EDGE = ("topology-uuid", "node-uuid", "node-edge-point-uuid")
# Each list's keys are the first of these that its entries have.
_KEYS: list[tuple[str, ...]] = [
    ("uuid",),
    ("local-id",),
    (*_EDGE, "connection-end-point-uuid"),
    _EDGE,
    ("upper-frequency", "lower-frequency"),
    ("name", "revision"),
    *(
        (key,)
        for key in (
            "value-name",
            "cost-name",
            "traffic-property-name",
            "risk-characteristic-name",
            "encoding",
        )
    ),
    *((key,) for key in ("validation-mechanism", "connection-uuid", "connectivity-service-uuid", "name")),
    ("service-interface-point-uuid",),
]
_STATE = {"operational-state", "lifecycle-state", "topology", "connection", "connection-end-point", "mc-pool"}
_STATE |= {"supported-layer-protocol-qualifier", "supported-notification-types", "supported-object-types"}
_STATE |= {"notification-channel", "modules-state", "restconf-state"}


def _keys(entry: Json) -> Sequence[str]:
    return next((keys for keys in _KEYS if all(key in entry for key in keys)), ())


def _is_state(parent: str, name: str) -> bool:
    return name in _STATE or (parent, name) == ("service-interface-point", "layer-protocol-name")


SCHEMA = Schema(_keys, _is_state)


def context_of(
    topology: Reply, services: Sequence[Reply], dialect: Dialect, stream: str, kept: Connections
) -> Json:
    connectivity = Connectivity(topology, dialect, {service["name"] for service in services})
    network, (connections, end_points) = Topology(topology, dialect, services), kept.of(topology, services)
    return {
        "uuid": uuid_of("context"),
        "service-interface-point": network.interface_points(),
        TOPOLOGY: {"topology": [network.whole(end_points)]},
        CONNECTIVITY: {
            "connectivity-service": list(map(connectivity.service, services)),
            **({"connection": connections} if connections else {}),
        },
        "tapi-notification:notification-context": {"notif-subscription": [subscription(stream)]},
    }


def about_the_server(stream: str) -> Json:
    modules = [
        {
            "name": name,
            "revision": revision,
            "namespace": (_ONF if name.startswith("tapi") else _IETF) + name,
            "conformance-type": conformance,
        }
        for name, revision, conformance in _MODULES
    ]
    described = {"name": STREAM_NAME, "description": "T-API notifications", "replay-support": False}
    return {
        "ietf-yang-library:modules-state": {
            "module-set-id": uuid_of("modules", str(_MODULES)),
            "module": modules,
        },
        "ietf-restconf-monitoring:restconf-state": {
            "capabilities": {
                "capability": [f"urn:ietf:params:restconf:capability:{each}" for each in _CAPABILITIES]
            },
            "streams": {"stream": [described | {"access": [{"encoding": "json", "location": stream}]}]},
        },
    }
