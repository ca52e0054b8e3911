"""Brings an answer from an earlier state of the network up to date, without a new search."""

from contextlib import suppress
from math import inf

from topology.answer import Answer, Semilightpath
from topology.model import Network
from topology.request import Request
from topology.reservations import Reservations
from topology.routing.router import answer_for
from topology.routing.search.index import Route
from topology.routing.search.lighting import light
from topology.routing.search.limits import BRIEF_WORK, DEFAULT_LIMITS, NotBrief, Work
from topology.routing.search.problem import Outcome, Problem, meets, total_cost
from topology.routing.search.suurballe import bare_routes
from topology.routing.shared import backup_masks, last_converters, shared_channels


def refit(reservations: Reservations, request: Request, answer: Answer) -> Answer | None:
    """The same routes on the channels that are free now, or None if they no longer fit.

    Channels may have been released since, so the old proof is dropped, and Suurballe's bound takes its place.
    """
    problem = Problem(reservations, request, DEFAULT_LIMITS, Work(inf))
    shared = request.protection == "shared"
    paths: list[Semilightpath] = []
    for old in filter(None, (answer.primary, answer.backup)):
        route = _renumbered(old, reservations.network)
        if route is None:
            return None
        if shared and paths:
            offer = shared_channels(problem, paths[0])
            path = light(offer.problem, route, offer.masks, offer.prices)
            if path and last_converters(problem, paths[0], path):
                return None
        else:
            path = light(problem.beside(paths[0]) if paths else problem, route)
        if path is None:
            return None
        paths.append(path)
    if not paths or not problem.are_apart([path.arcs for path in paths]):
        return None
    outcome = Outcome(paths)
    if answer.lower_bound is not None:
        outcome = Outcome(paths, False, 0.0)
        problem.work.patience = BRIEF_WORK
        with suppress(NotBrief):
            if bare := bare_routes(problem, backup_masks(problem) if shared else problem.masks):
                proved = request.algorithm != "optimal-load" and meets(bare.weight, total_cost(paths))
                outcome = Outcome(paths, proved, bare.weight)
    fitted = answer_for(problem, outcome)
    fitted.seconds = answer.seconds
    return fitted


def retuned(
    reservations: Reservations, request: Request, path: Semilightpath, guarding: Semilightpath | None = None
) -> Semilightpath | None:
    """The same route on the lowest of its cheapest free channels; or shareable ones, if `guarding` a working path."""
    problem = Problem(reservations, request, DEFAULT_LIMITS, Work(inf))
    if guarding is None:
        return light(problem, path.arcs)
    offer = shared_channels(problem, guarding)
    return light(offer.problem, path.arcs, offer.masks)


def _renumbered(path: Semilightpath, network: Network) -> Route | None:
    route = []
    nodes = path.nodes
    for name, start, end in zip(path.fibres, nodes, nodes[1:], strict=False):
        number = network.fibre_ids.get(name)
        if number is None or {start, end} != {network.fibres[number].a, network.fibres[number].b}:
            return None
        route.append(2 * number + (network.fibres[number].a != start))
    return tuple(route)
