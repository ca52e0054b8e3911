"""T-API's paths, and orders as orchestrators write them."""

from uuid import uuid4

CONTEXT = "/restconf/data/tapi-common:context"
CONNECTIVITY = f"{CONTEXT}/tapi-connectivity:connectivity-context"
SERVICES = "tapi-connectivity:connectivity-service"
SPEC = "tapi-photonic-media:media-channel-service-interface-point-spec"
END_SPEC = "tapi-photonic-media:media-channel-connectivity-service-end-point-spec"
YANG = {"Accept": "application/yang-data+json"}
# What all three drivers put in each end point.
LAYER = {
    "layer-protocol-name": "PHOTONIC_MEDIA",
    "layer-protocol-qualifier": "tapi-photonic-media:PHOTONIC_LAYER_QUALIFIER_NMC",
}


def local_name(thing):
    return next(name["value"] for name in thing["name"] if name["value-name"] == "local-name")


def uuids_in(context):
    [topology] = context["tapi-topology:topology-context"]["topology"]
    things = [*context["service-interface-point"], *topology["node"], *topology["link"]]
    return {local_name(thing): thing["uuid"] for thing in things} | {"topology": topology["uuid"]}


def order_between(uuids, keys=(), ends=("A:2", "D:3"), end_keys=({}, {})):
    points = [
        {
            "service-interface-point": {"service-interface-point-uuid": uuids[end]},
            "local-id": uuids[end],
            **LAYER,
            **more,
        }
        for end, more in zip(ends, end_keys, strict=True)
    ]
    return {"uuid": str(uuid4()), "end-point": points, **dict(keys)}


def spectrum(lower, upper):
    constraint = {"adjustment-granularity": "G_6_25GHZ", "grid-type": "FLEX"}
    band = {"lower-frequency": lower, "upper-frequency": upper, "frequency-constraint": constraint}
    return {END_SPEC: {"mc-config": {"spectrum": band}}}


def capacity(value, unit):
    return {"requested-capacity": {"total-size": {"value": value, "unit": unit}}}
