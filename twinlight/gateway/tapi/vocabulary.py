"""T-API's names for our things. Each uuid is worked out from a name, so none needs storing."""

import json
from uuid import UUID, uuid5

from topology.request import Disjointness, Protection

LAYER = "PHOTONIC_MEDIA"
QUALIFIER = "tapi-photonic-media:PHOTONIC_LAYER_QUALIFIER_NMC"
CHANNEL_GHZ = 50

# Where several types map to one protection, the first is the one that we report.
PROTECTIONS: dict[str, Protection] = {
    "ONE_FOR_ONE_PROTECTION": "dedicated",
    "ONE_PLUS_ONE_PROTECTION": "dedicated",
    "ONE_PLUS_ONE_PROTECTION_WITH_DYNAMIC_RESTORATION": "dedicated",
    "PRE_COMPUTED_RESTORATION": "shared",
    "DYNAMIC_RESTORATION": "restore",
    "NO_PROTECTON": "none",  # So spelt in the YANG.
    "NO_PROTECTION": "none",
}
# A service that combines several is reported under the first.
DIVERSITIES: dict[str, Disjointness] = {"SRLG": "srlg", "NODE": "node", "LINK": "fibre"}

_NAMESPACE = UUID("3f0c6a52-7d1e-4b8a-9c35-e2a4d6b81f07")


def uuid_of(kind: str, *names: str | int) -> str:
    return str(uuid5(_NAMESPACE, json.dumps([kind, *names])))


def sip_uuid(node: str, port: int) -> str:
    """ONOS reads the last group as a port number, so that is decimal, with no leading zero."""
    head, _, tail = uuid_of("sip", node, port).rpartition("-")
    return f"{head}-{10**11 + int(tail, 16) % (9 * 10**11)}"


TOPOLOGY_UUID = uuid_of("topology")
