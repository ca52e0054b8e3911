"""The part of the OpenROADM device model that the emulated devices can be configured with."""

import re
from collections.abc import Callable
from decimal import Decimal
from functools import cache
from typing import Any, NamedTuple

from emulation.openroadm.tree import DEVICE, Identity
from ryu_app.base.netconf import Element

REVISIONS = {"2.2.1": "2018-10-19", "7.1": "2020-05-29"}
MC, NMC = "mediaChannelTrailTerminationPoint", "networkMediaChannelConnectionTerminationPoint"
OTS, OMS, ETHERNET = "opticalTransport", "openROADMOpticalMultiplex", "ethernetCsmacd"
OCH, OTU, ODU = "opticalChannel", "otnOtu", "otnOdu"
CONTAINERS = {
    OTS: "ots",
    MC: "mc-ttp",
    NMC: "nmc-ctp",
    OCH: "och",
    OTU: "otu",
    ODU: "odu",
    ETHERNET: "ethernet",
}

Leaf = Callable[[Element], str]
"""Gives the canonical value, or raises ValueError with what it should be."""
Schema = dict[str, Any]


class Listed(NamedTuple):
    """A list, whose key is the first of its `entry`."""

    entry: Schema


class LeafList(NamedTuple):
    leaf: Leaf


def _text(element: Element) -> str:
    return element.text or ""


def _matching(pattern: str, meaning: str) -> Leaf:
    def read(element: Element) -> str:
        if not re.fullmatch(pattern, text := _text(element).strip(), re.ASCII):
            raise ValueError(meaning)
        return text

    return read


def _one_of(words: str) -> Leaf:
    return _matching("|".join(words.split()), f"one of {words}")


def _decimal(digits: int) -> Leaf:
    check = _matching(rf"[+-]?\d{{1,10}}(\.\d{{1,{digits}}}0*)?", f"a number with at most {digits} decimals")

    def read(element: Element) -> str:
        text = f"{Decimal(check(element)).normalize():f}"
        return text if "." in text else f"{text}.0"

    return read


def _identity(module: str, names: str) -> Leaf:
    def read(element: Element) -> str:
        prefix, _, name = _text(element).strip().rpartition(":")
        identity = Identity.of(module, name)
        if name not in names.split() or element.nsmap.get(prefix or None) != identity.namespace:
            raise ValueError(f"one of the identities {names}, of {identity.namespace}")
        return identity

    return read


def _texts(names: str) -> Schema:
    return dict.fromkeys(names.split(), _text)


_COUNT = _matching(r"0|[1-9]\d{0,8}", "a whole number")
_ADMIN = {"administrative-state": _one_of("inService outOfService maintenance")}
_THZ, _GHZ, _DBM, _DB = _decimal(8), _decimal(5), _decimal(2), _decimal(3)
_PAYLOAD = _matching(r"[\da-fA-F]{2}", "two hex digits")
_TRACES = dict.fromkeys(
    ("tx-sapi", "tx-dapi", "expected-sapi", "expected-dapi"), _matching(".{0,15}", "at most 15 characters")
)


@cache
def schema_of(version: str) -> Schema:
    place = _texts("circuit-pack-name port-name")
    link_end = {"node-id": _matching(r"[a-zA-Z][a-zA-Z\d-]{5,18}[a-zA-Z\d]", "a node-id")} | place
    packs = Listed({"index": _COUNT, "circuit-pack-name": _text})
    ports = Listed({"index": _COUNT} | place)
    states = "(not-reserved|reserved-for-facility|reserved-for-maintenance)-(available|inuse)"
    port = _texts("port-name port-qual logical-connection-point circuit-id") | _ADMIN
    pack = _texts("circuit-pack-name circuit-pack-type shelf slot") | _ADMIN
    connection = {
        "connection-name": _text,
        "opticalControlMode": _one_of("power gainLoss off"),
        "target-output-power": _DBM,
        "source": {"src-if": _text},
        "destination": {"dst-if": _text},
    }
    return {
        DEVICE: {
            "info": _texts("node-id node-type clli"),
            "shelves": Listed(_texts("shelf-name shelf-type") | _ADMIN),
            "circuit-packs": Listed(pack | {"equipment-state": _one_of(states), "ports": Listed(port)}),
            "interface": Listed(_interface(version)),
            "external-link": Listed(
                {"external-link-name": _text, "source": link_end, "destination": link_end}
            ),
            "degree": Listed({"degree-number": _COUNT, "circuit-packs": packs, "connection-ports": ports}),
            "shared-risk-group": Listed({"srg-number": _COUNT, "circuit-packs": packs}),
            "xponder": Listed({"xpdr-number": _COUNT, "xpdr-type": _text, "xpdr-port": ports}),
            "roadm-connections": Listed(connection),
        }
    }


def _interface(version: str) -> Schema:
    is_old = version == "2.2.1"

    def fec(names: str) -> Leaf:
        return _one_of(names) if is_old else _identity("common-types", names)

    support = {"supporting-interface": _text} if is_old else {"supporting-interface-list": LeafList(_text)}
    return {
        **_texts("name description circuit-id supporting-circuit-pack-name supporting-port"),
        "type": _identity("interfaces", " ".join([OMS, *CONTAINERS])),
        **_ADMIN,
        **support,
        "ots": {
            "fiber-type": _one_of("smf eleaf oleaf dsf truewave truewavec nz-dsf ull"),
            **dict.fromkeys(
                ("span-loss-receive", "span-loss-transmit", "ingress-span-loss-aging-margin"), _DB
            ),
        },
        "mc-ttp": {"min-freq": _THZ, "max-freq": _THZ},
        "nmc-ctp": {"frequency": _THZ, "width": _GHZ},
        "och": {
            "rate": _identity("common-types" if is_old else "common-optical-channel-types", "R100G R200G"),
            "frequency": _THZ,
            "modulation-format": _one_of("bpsk qpsk dp-qpsk qam8 dp-qam8 qam16 dp-qam16"),
            "transmit-power": _DBM,
        },
        "otu": {"rate": _identity("otn-common-types", "OTU4"), "fec": fec("off rsfec scfec"), **_TRACES},
        "odu": {
            "rate": _identity("otn-common-types", "ODU4"),
            "odu-function": _identity("otn-common-types", "ODU-TTP ODU-CTP ODU-TTP-CTP"),
            "monitoring-mode": _one_of("not-terminated terminated monitored"),
            "opu": {"payload-type": _PAYLOAD, "exp-payload-type": _PAYLOAD},
            **_TRACES,
        },
        "ethernet": {"speed": _COUNT, "fec": fec("off rsfec"), "duplex": _one_of("half full")}
        | {"auto-negotiation": _one_of("enabled disabled")}
        | ({"mtu": _COUNT} if is_old else {}),
    }
