"""Turns a posted connectivity service into the keys of a `create`."""

from collections.abc import Mapping
from typing import Any, TypeVar

from topology.errors import Invalid
from topology.request import Protection
from twinlight.gateway.tapi.schema import ConnectivityService, EndPoint
from twinlight.gateway.tapi.vocabulary import DIVERSITIES, PROTECTIONS, sip_uuid, uuid_of

_DEFAULT_WAIT_MINUTES = 15
Thing = TypeVar("Thing")


def _look_up(known: Mapping[str, Thing], kind: str, uuid: str) -> Thing:
    if uuid not in known:
        raise Invalid(f"there is no {kind} {uuid!r}")
    return known[uuid]


def _ends(service: ConnectivityService) -> tuple[EndPoint, EndPoint, bool]:
    """The source, the target, and whether traffic runs both ways."""
    source, target = service.end_point
    if source.direction == "OUTPUT" or target.direction == "INPUT":
        source, target = target, source
    if source.direction == "OUTPUT" or target.direction == "INPUT":
        raise Invalid(f"both end points have the direction {source.direction}")
    stated = {service.connectivity_direction, service.route_direction}
    if source.direction == "INPUT" or target.direction == "OUTPUT":
        stated.add("UNIDIRECTIONAL")
    if stated >= {"BIDIRECTIONAL", "UNIDIRECTIONAL"}:
        raise Invalid("connectivity-direction, route-direction and the end points' directions disagree")
    return source, target, "UNIDIRECTIONAL" not in stated


def _protection(service: ConnectivityService) -> Protection:
    resilience = service.resilience_type
    protection = PROTECTIONS[resilience.protection_type or "ONE_FOR_ONE_PROTECTION"]
    if protection == "none" and resilience.restoration_policy != "NA":
        return "restore"
    if protection == "shared" and service.is_exclusive:
        raise Invalid("PRE_COMPUTED_RESTORATION shares its backup's channels, so is-exclusive cannot be true")
    if protection in ("dedicated", "shared") and service.route_objective_function == "MIN_WORK_ROUTE_COST":
        raise Invalid(
            "MIN_WORK_ROUTE_COST is for services without a backup; "
            "ask for MIN_SUM_OF_WORK_AND_PROTECTION_ROUTE_COST"
        )
    return protection


def _revert_after(service: ConnectivityService) -> int | None:
    minutes = service.wait_to_revert_time
    if service.reversion_mode == "NON-REVERTIVE" or (service.reversion_mode is None and minutes is None):
        return None
    return 60 * (_DEFAULT_WAIT_MINUTES if minutes is None else minutes)


class Translator:
    def __init__(self, topology: Mapping[str, Any]) -> None:
        self._nodes = {uuid_of("node", node["name"]): node["name"] for node in topology["nodes"]}
        self._fibres = {uuid_of("link", fibre["name"]): fibre["name"] for fibre in topology["fibres"]}
        self._ports = {
            sip_uuid(node["name"], port): (node["name"], port)
            for node in topology["nodes"]
            for port in node["client_ports"]
        }

    def create_keys(self, service: ConnectivityService) -> dict[str, Any]:
        source, target, bidirectional = _ends(service)
        balanced = service.route_objective_function == "LOAD_BALANCE_MAX_UNUSED_CAPACITY"
        keys: dict[str, Any] = {
            "name": service.uuid,
            "bidirectional": bidirectional,
            "protection": _protection(service),
            "disjoint": [DIVERSITIES[service.diversity_policy]],
            "algorithm": "optimal-load" if balanced else "optimal",
            "revert_after": _revert_after(service),
            "via": [_look_up(self._nodes, "node", uuid) for uuid in service.include_node],
            "apart_from": service.diversity_exclusion,
            "avoid": [
                *(_look_up(self._nodes, "node", uuid) for uuid in service.exclude_node),
                *(_look_up(self._fibres, "link", uuid) for uuid in service.exclude_link),
            ],
        }
        for role, end in (("source", source), ("target", target)):
            uuid = end.service_interface_point.service_interface_point_uuid
            keys[role], keys[f"{role}_port"] = _look_up(self._ports, "service interface point", uuid)
        return keys
