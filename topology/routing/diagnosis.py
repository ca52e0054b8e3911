"""Why a request is blocked, in the network's own names."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import NamedTuple

from topology.answer import BlockingReason
from topology.routing.reach import (
    Explanation,
    explain_pools,
    explain_reach,
    explain_spectrum,
    is_within_reach,
    signal_in_words,
)
from topology.routing.search.converters import ANY_CHANNEL
from topology.routing.search.exact import Search
from topology.routing.search.index import Route
from topology.routing.search.lighting import along_arc, through_node
from topology.routing.search.limits import OutOfWork
from topology.routing.search.problem import Problem
from topology.routing.search.suurballe import bare_route, bare_routes
from topology.routing.shared import backup_masks

_MOST_NAMED = 6
_AVOIDS = "the request avoids {}"
_WORDS = {"fibres": "fibre", "nodes": "node", "srlgs": "risk group"}


class Diagnosis(NamedTuple):
    reason: BlockingReason
    message: str
    culprits: dict[str, list[str]]


class _Obstacle(NamedTuple):
    """Every route runs each of `risks` or, if `tangled`, every pair shares one. None: no route."""

    risks: list[int]
    tangled: bool = False


def blocking_reason(problem: Problem, proved: bool) -> BlockingReason:
    """`diagnose`'s reason, without the searches that only its message needs."""
    if problem.via and (verdict := _without_detour(problem)):
        return verdict.reason
    _allow_work(problem)
    if problem.signal:
        if reach := is_within_reach(problem):
            return "no_channels" if proved or _present_obstacle(problem)[0] else "not_found"
        _allow_work(problem)
        if _obstacle(problem, problem.opened(problem.bare_masks())):
            return "no_route"
        return "no_reach" if reach is False else "no_channels" if proved else "not_found"
    if not proved and _present_obstacle(problem)[0] is None:
        return "not_found"
    return "no_route" if _obstacle(problem, problem.opened(problem.bare_masks())) else "no_channels"


def diagnose(problem: Problem, proved: bool) -> Diagnosis:
    """Lifts one restriction after another (channels, closed fibres, `avoid`) to see which one blocks."""
    found = (problem.via and _without_detour(problem)) or _diagnose(problem, proved)
    if problem.request.channel and found.reason == "no_channels":
        found = found._replace(message=f"held to channel {problem.request.channel}: {found.message}")
    if any(problem.request.taken_at_ends) and found.reason == "no_channels":
        found = found._replace(message=f"less the channels that its add/drop groups use: {found.message}")
    if problem.request.kept_off and found.reason != "not_found":
        others = ", ".join(problem.request.apart_from) or "other services"
        return found._replace(message=f"kept apart from {others}: {found.message}")
    return found


def _without_detour(problem: Problem) -> Diagnosis | None:
    """Where the topology has routes, but none that passes `via`."""
    _allow_work(problem)
    topology = problem.opened(problem.bare_masks())
    if _obstacle(problem.for_backup(), topology):
        return None
    problem.work.limit = problem.work.spent + problem.limits.work
    bare = problem.on_bare_fibres(topology)
    outcome = Search(bare, topology).run()
    if outcome.paths:
        return None
    if not outcome.proved:
        return _gave_up(problem)
    names = problem.request.waypoints
    message = f"no route {_ends(problem)} passes {', then '.join(names)} without a loop"
    bare.wants_pair, problem.work.limit = False, problem.work.spent + problem.limits.work
    if problem.wants_pair and Search(bare, topology).run().paths:
        message = (
            f"every route {_ends(problem)} that passes {', then '.join(names)} leaves no disjoint backup"
        )
    return Diagnosis("no_route", message, {"nodes": names})


def _diagnose(problem: Problem, proved: bool) -> Diagnosis:
    if problem.signal:
        if (reason := blocking_reason(problem, proved)) != "no_route":
            return _gave_up(problem) if reason == "not_found" else _no_light(problem, reason)
        _allow_work(problem)
        narrow = problem.opened(problem.bare_masks())
        obstacle = _obstacle(problem, narrow)
    else:
        _allow_work(problem)
        obstacle, narrow = _present_obstacle(problem)
    if obstacle is None:
        return _no_lighting(problem) if proved else _gave_up(problem)

    topology = problem.bare_masks()
    stages: list[tuple[list[int], BlockingReason, str]] = [
        (problem.opened(topology), "no_channels", "no channel is free on {}"),
        (problem.without(problem.avoided, topology), "no_route", "{} {} out of service"),
        (topology, "no_route", _AVOIDS),
    ]
    for wider, reason, cause in stages:
        remaining = obstacle if wider == narrow else _obstacle(problem, wider)
        if remaining is None:
            closed = _closed_fibres(problem, obstacle, narrow, wider)
            if cause == _AVOIDS:
                arcs, at_risk = {2 * fibre for fibre in closed}, problem.index.arcs_at_risk
                closed = [risk for risk in dict.fromkeys(problem.avoided) if arcs.intersection(at_risk[risk])]
            because = cause.format(_listed(problem, closed), "is" if len(closed) == 1 else "are")
            message = f"{because}, so {_describe(problem, obstacle)}"
            return Diagnosis(reason, message, _culprits(problem, [*closed, *obstacle.risks]))
        obstacle, narrow = remaining, wider
    message, risks = _describe(problem, obstacle), obstacle.risks
    two_way = [2] * len(topology)
    if topology != two_way and _obstacle(problem, two_way) is None:
        closed = _closed_fibres(problem, obstacle, topology, two_way)
        message += f"; {_listed(problem, closed)} {'is' if len(closed) == 1 else 'are'} one-way"
        message += ", and the request is bidirectional" if problem.request.bidirectional else ""
        risks = [*risks, *closed]
    return Diagnosis("no_route", message, _culprits(problem, risks))


def _allow_work(problem: Problem) -> None:
    problem.work.limit = problem.work.spent + problem.limits.work / 4


def _present_obstacle(problem: Problem) -> tuple[_Obstacle | None, list[int]]:
    """The obstacle among the fibres that have a channel for the request, and their masks."""
    shared = problem.request.protection == "shared"
    masks = [2 if mask else 0 for mask in (backup_masks(problem) if shared else problem.masks)]
    obstacle = _obstacle(problem, masks)
    if obstacle is None and shared and bare_route(problem, problem.masks, problem.prices) is None:
        return _Obstacle([]), problem.masks
    return obstacle, masks


def _obstacle(problem: Problem, masks: list[int]) -> _Obstacle | None:
    """What leaves these fibres without the routes, whatever the channels."""
    problem.work.note(len(masks) // 6)
    bare = bare_routes(problem, masks)
    if bare is not None and problem.are_apart(bare.routes):
        return None
    route = bare_route(problem, masks, problem.prices)
    if route is None:
        return _Obstacle([])
    suspects = problem.risks(route)
    unavoidable = []
    while suspects:
        risk = suspects.pop()
        if detour := bare_route(problem, problem.without([risk], masks), problem.prices):
            on_detour = set(problem.risks(detour))
            suspects = [suspect for suspect in suspects if suspect in on_detour]
        else:
            unavoidable.append(risk)
    if unavoidable:
        # A bridge explains its own nodes and risk groups.
        bridges = [risk for risk in unavoidable if risk < len(problem.network.fibres)]
        return _Obstacle((bridges or unavoidable)[::-1])
    search = Search(problem.on_bare_fibres(masks).for_backup(), masks)
    with suppress(OutOfWork):
        search.by_conflict()
        if not search.paths:
            groups = [risk for risk in sorted(search.contested) if problem.name_of(risk)[0] == "srlgs"]
            return _Obstacle(groups, tangled=True)
    return None


def _closed_fibres(problem: Problem, obstacle: _Obstacle, narrow: list[int], wider: list[int]) -> list[int]:
    """The fibres that only `wider` has, and that would lead round the obstacle."""
    closed = [arc for arc, mask in enumerate(wider) if mask and not narrow[arc]]
    if not obstacle.tangled:
        tail, head = problem.network.tail, problem.network.head
        useful = []
        for risks in [[risk] for risk in obstacle.risks] or [[]]:
            near = _reach(problem, problem.source, problem.without(risks, narrow), 0, set())
            far = _reach(problem, problem.target, problem.without(risks, wider), 1, near)
            useful += [arc for arc in closed if tail[arc] in near and head[arc] in far]
        closed = useful
    return sorted({arc >> 1 for arc in closed})


def _reach(problem: Problem, start: int, masks: list[int], backwards: int, barred: set[int]) -> set[int]:
    problem.work.note(len(masks) // 2)
    reached, stack = {start}, [start]
    while stack:
        for arc, head in problem.index.exits[stack.pop()]:
            if masks[arc ^ backwards] and head not in reached and head not in barred:
                reached.add(head)
                stack.append(head)
    return reached


def _describe(problem: Problem, obstacle: _Obstacle) -> str:
    if not obstacle.risks:
        return f"there is no route {_ends(problem)}"
    names = _listed(problem, obstacle.risks)
    if obstacle.tangled:
        return f"any two disjoint routes {_ends(problem)} share one of {names}"
    return f"every route {_ends(problem)} depends on {names}, and none can back up another"


def _no_light(problem: Problem, reason: BlockingReason) -> Diagnosis:
    signal = signal_in_words(problem)
    wanted = f"{'two disjoint paths' if problem.wants_pair else 'a path'} {_ends(problem)}"
    if reason == "no_reach":
        return _explained(reason, f"{signal} cannot travel {wanted}", explain_reach(problem))
    _allow_work(problem)
    explanation = explain_pools(problem) or explain_spectrum(problem)
    return _explained(reason, f"there is no room for {signal} on {wanted}", explanation)


def _explained(reason: BlockingReason, verdict: str, explanation: Explanation) -> Diagnosis:
    message, *names = explanation
    culprits = {
        kind: list(dict.fromkeys(each)) for kind, each in zip(("nodes", "fibres"), names, strict=True) if each
    }
    return Diagnosis(reason, f"{verdict}: {message}" if message else verdict, culprits)


def _no_lighting(problem: Problem) -> Diagnosis:
    """Each fibre has channels, yet they make no path. The shortest routes show where they break off."""
    if explanation := explain_pools(problem):
        return _explained("no_channels", f"the free channels {_ends(problem)} need converting", explanation)
    shared = problem.request.protection == "shared"
    if shared:
        message = f"no primary {_ends(problem)} has a backup on free or shareable channels"
    else:
        wanted = "two disjoint paths" if problem.wants_pair else "a path"
        message = f"the free channels do not join up into {wanted} {_ends(problem)}"
    if problem.via:
        return Diagnosis("no_channels", f"{message} by way of {', '.join(problem.request.waypoints)}", {})
    available = backup_masks(problem) if shared else problem.masks
    bare = bare_routes(problem, available)
    for route in bare.routes if bare else ():
        if (arc := _first_dark_arc(problem, route, available)) is not None:
            node, fibre = len(problem.network.fibres) + problem.network.tail[arc], arc >> 1
            message += f": on the shortest way, {_listed(problem, [node])} cannot convert"
            message += f" to a channel free on {_listed(problem, [fibre])}"
            return Diagnosis("no_channels", message, _culprits(problem, [node, fibre]))
    full = []
    if shared and bare:
        full = [arc >> 1 for route in bare.routes for arc in route if not problem.masks[arc]]
    if full:
        message += f": on the shortest way, no channel is free on {_listed(problem, full)}"
    return Diagnosis("no_channels", message, _culprits(problem, full))


def _first_dark_arc(problem: Problem, route: Route, masks: list[int]) -> int | None:
    levels = [(0.0, ANY_CHANNEL)]
    for arc in route:
        if not (levels := along_arc(levels, masks[arc], None, problem.work)):
            return arc
        levels = through_node(levels, problem.converters[problem.network.head[arc]], problem.work)
    return None


def _gave_up(problem: Problem) -> Diagnosis:
    algorithm = problem.request.algorithm
    wanted = "disjoint pair" if problem.wants_pair else "path"
    if algorithm == "ilp":
        advice = f" within its time limit of {problem.limits.time_limit:g} s"
    elif algorithm in ("optimal", "optimal-load", "compact"):
        advice = f" within its work limit of {problem.limits.work:,} steps"
    else:
        advice = "; one may exist, so try algorithm optimal"
    return Diagnosis("not_found", f"{algorithm} found no {wanted} {_ends(problem)}{advice}", {})


def _ends(problem: Problem) -> str:
    return f"from {problem.request.source} to {problem.request.target}"


def _culprits(problem: Problem, risks: Iterable[int]) -> dict[str, list[str]]:
    culprits: dict[str, list[str]] = {}
    for risk in dict.fromkeys(risks):
        problem.work.note(2)
        kind, name = problem.name_of(risk)
        culprits.setdefault(kind, []).append(name)
    return culprits


def _listed(problem: Problem, risks: Sequence[int]) -> str:
    parts = []
    for kind, names in _culprits(problem, risks[:_MOST_NAMED]).items():
        if kind == "fibres":
            fibres = [problem.network.fibres[problem.network.fibre_ids[name]] for name in names]
            names = [
                each.name
                if each.a in each.name and each.b in each.name
                else f"{each.name} ({each.a}–{each.b})"
                for each in fibres
            ]
        parts.append(f"{_WORDS[kind]}{'s' if len(names) > 1 else ''} {', '.join(names)}")
    if len(risks) > _MOST_NAMED:
        parts.append(f"{len(risks) - _MOST_NAMED} more")
    return " and ".join(parts)
