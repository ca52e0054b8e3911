"""Checks a route against the model before it is reserved. It shares no code with the algorithms."""

from collections.abc import Sequence
from math import isclose

from topology.answer import Answer, Semilightpath
from topology.errors import Conflict
from topology.model import Network
from topology.request import Request
from topology.reservations import Reservations
from topology.risks import Risks, common_risks, risks_of

_KINDS = {"fibre": "fibre", "node": "node", "srlg": "risk group"}


def path_cost(network: Network, arcs: Sequence[int], channels: Sequence[int]) -> float:
    """Eq. 1. Raises Conflict for a conversion that its node cannot make."""
    cost = sum(network.fibres[arc >> 1].cost_of(channel) for arc, channel in zip(arcs, channels, strict=True))
    return cost + _conversion_cost(network, arcs, channels, both_ways=False)


def check_answer(reservations: Reservations, request: Request, answer: Answer) -> None:
    """Raises Conflict unless the answer serves the request, on channels that can be reserved now."""
    primary, backup = answer.primary, answer.backup
    if primary is None:
        raise Conflict("the answer has no primary path")
    if (backup is not None) != request.wants_backup:
        raise Conflict(f"protection {request.protection} takes {'a' if backup is None else 'no'} backup")
    _check_path(reservations, request, primary, "primary", None)
    cost = primary.cost
    if backup is not None:
        check_partner(reservations, request, primary, backup)
        cost += backup.cost
        if request.protection == "dedicated" and _above(primary.cost, backup.cost):
            raise Conflict("the primary costs more than the backup")
    if answer.cost is None or not _same(answer.cost, cost):
        raise Conflict(f"the answer claims a cost of {answer.cost}, but its paths cost {cost}")
    if answer.lower_bound is not None and _above(answer.lower_bound, cost):
        raise Conflict(f"the lower bound {answer.lower_bound} is above the cost {cost}")
    if answer.optimal and (answer.lower_bound is None or not _same(answer.lower_bound, cost)):
        raise Conflict("the answer claims to be optimal, but does not meet its lower bound")


def check_partner(
    reservations: Reservations, request: Request, working: Semilightpath, path: Semilightpath
) -> None:
    """Raises Conflict unless `path` can be reserved now as the backup of `working`."""
    risks = risks_of(working, request.disjoint) if request.protection == "shared" else None
    _check_path(reservations, request, path, "backup", risks)
    if common := common_risks(working, path, request.disjoint):
        kind, name = common[0]
        raise Conflict(f"both paths use {_KINDS[kind]} {name!r}")


def _check_path(
    reservations: Reservations, request: Request, path: Semilightpath, role: str, risks: Risks | None
) -> None:
    network = reservations.network
    _check_route(network, request, path, role)
    for arc, channel in zip(path.arcs, path.channels, strict=True):
        fibre = network.fibres[arc >> 1]
        if arc >> 1 in reservations.excluded:
            raise Conflict(f"the {role} uses fibre {fibre.name!r}, which is out of service")
        if fibre.one_way and (request.bidirectional or arc & 1):
            raise Conflict(f"the {role} runs against one-way fibre {fibre.name!r}")
        for way in (arc, arc ^ 1) if request.bidirectional else (arc,):
            if not _may_take(reservations, way, channel, risks):
                raise Conflict(
                    f"the {role} needs channel {channel} on fibre {fibre.name!r}, which is not free"
                )
    _conversion_cost(network, path.arcs, path.channels, request.bidirectional)
    cost = path_cost(network, path.arcs, path.channels)
    if not _same(path.cost, cost):
        raise Conflict(f"the {role} claims a cost of {path.cost}, but costs {cost}")


def _check_route(network: Network, request: Request, path: Semilightpath, role: str) -> None:
    if not path.arcs or len(path.arcs) != len(path.channels):
        raise Conflict(f"the {role} needs one channel on each of its fibres")
    visited = [request.source]
    names: set[str] = set()
    for arc in path.arcs:
        if not 0 <= arc < 2 * len(network.fibres):
            raise Conflict(f"the {role} uses a fibre that is not in the network")
        fibre = network.fibres[arc >> 1]
        start, end = (fibre.b, fibre.a) if arc & 1 else (fibre.a, fibre.b)
        if start != visited[-1]:
            raise Conflict(f"the {role} breaks off at node {visited[-1]!r}")
        if end in visited:
            raise Conflict(f"the {role} visits node {end!r} twice")
        visited.append(end)
        names.update((fibre.name, end, *fibre.srlgs))
    if visited[-1] != request.target:
        raise Conflict(f"the {role} ends at {visited[-1]!r}, not at {request.target!r}")
    if avoided := names.intersection(request.avoid):
        raise Conflict(f"the {role} uses {min(avoided)!r}, which it must avoid")


def _may_take(reservations: Reservations, arc: int, channel: int, risks: Risks | None) -> bool:
    if channel > 0 and reservations.free[arc] >> channel & 1:
        return True
    sharers = reservations.sharers(arc, channel)
    return risks is not None and bool(sharers) and not any(map(risks.clash, sharers))


def _conversion_cost(
    network: Network, arcs: Sequence[int], channels: Sequence[int], both_ways: bool
) -> float:
    total = 0.0
    for arc, old, new in zip(arcs, channels, channels[1:], strict=False):
        node = network.nodes[network.head[arc]]
        cost = node.conversion.cost_of(old, new, both_ways)
        if cost is None:
            back = " and back" if both_ways else ""
            raise Conflict(f"node {node.name!r} cannot convert channel {old} to {new}{back}")
        total += cost
    return total


def _same(cost: float, other: float) -> bool:
    return isclose(cost, other, rel_tol=1e-8)


def _above(cost: float, other: float) -> bool:
    return cost > other and not _same(cost, other)
