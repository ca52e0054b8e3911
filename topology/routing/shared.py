"""`protection: shared`: a primary of its own, and a backup that joins other backups where it can."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from math import inf
from typing import NamedTuple

from topology.answer import Semilightpath
from topology.risks import risks_of
from topology.routing.algorithms.optimal import optimal
from topology.routing.search.converters import ANY_CHANNEL, least_levels
from topology.routing.search.index import Prices, Route
from topology.routing.search.layered import cheapest_route
from topology.routing.search.lighting import light
from topology.routing.search.limits import OutOfWork
from topology.routing.search.problem import TOLERANCE, Outcome, Problem, meets, total_cost
from topology.routing.search.ranking import Ranking
from topology.routing.search.suurballe import BareRoutes, bare_routes
from topology.routing.search.thresholds import Thresholds

SHARED_PRICE = 0.1
"""The share of its cost at which a backup counts a channel that it joins. Above 0, to keep it short."""
PRIMARIES = 3
_LOAD_AWARE = ("min-load", "load-cost", "optimal-load")


class Offer(NamedTuple):
    """What may back up a working path: converters, channels and their prices."""

    problem: Problem
    masks: list[int]
    prices: Prices


def shared_channels(problem: Problem, working: Semilightpath, fresh: list[int] | None = None) -> Offer:
    """`fresh` closes the free channels of the arcs where it is empty. `working` is taken to be reserved."""
    reservations, request = problem.reservations, problem.request
    risks = risks_of(working, request.disjoint)
    sharing_arcs = len(reservations.shared) - reservations.shared.count(0)
    problem.work.note(len(risks.exposed) * (8 + sharing_arcs) // 8)
    problem.work.spend(10 + len(problem.masks))
    joinable = reservations.shareable(risks)
    masks = _with_free(problem, joinable)
    if request.bidirectional:
        joinable = _both_ways(joinable)
    if fresh is not None:
        masks = [mask if new else mask & held for mask, new, held in zip(masks, fresh, joinable, strict=True)]
    masks = problem.without(problem.risks(working.arcs), problem.starts(masks))

    full_weights, full_tiers = problem.prices.unit or problem.index.weights, problem.index.tiers
    weights, tiers = full_weights[:], dict(full_tiers)
    for arc, held in enumerate(joinable):
        if held and masks[arc]:
            weight = full_weights[arc]
            weights[arc] = weight * SHARED_PRICE
            saving = weight - weights[arc]
            if arc in full_tiers:
                problem.work.spend(3 * len(full_tiers[arc]))
                offers = [(more * SHARED_PRICE, tier & held) for more, tier in full_tiers[arc]]
                tiers[arc] = least_levels(offers + [(saving + more, tier) for more, tier in full_tiers[arc]])
            else:
                tiers[arc] = [(0.0, held), (saving, ANY_CHANNEL ^ held)]
    scale = SHARED_PRICE if any(joinable) else 1.0
    ahead = [distance * scale for distance in problem.prices.ahead]
    blocks = [weight * problem.width for weight in weights] if problem.signal else weights
    pools = reservations.pools
    with_converters = problem.barring(
        node for node in problem.barred if pools.needs(node, risks) > pools.left(node)
    )
    return Offer(with_converters, masks, Prices(blocks, tiers, ahead, weights, scale))


def shared_backup(
    problem: Problem, working: Semilightpath, fresh: list[int] | None = None, cutoff: float = inf
) -> tuple[float, Semilightpath] | None:
    """The backup that takes the least anew, and that price."""
    return _cheapest(shared_channels(problem, working, fresh), cutoff)


def _cheapest(offer: Offer, cutoff: float) -> tuple[float, Semilightpath] | None:
    found = cheapest_route(*offer, cutoff)
    if found is None or (backup := light(offer.problem, found[1], offer.masks, offer.prices)) is None:
        return None
    return found[0], backup


def last_converters(problem: Problem, primary: Semilightpath, backup: Semilightpath) -> list[int]:
    """Those that both want, leaving out any that the backup can share."""
    pools, wanted = problem.reservations.pools, problem.last_converters(primary, backup)
    return [node for node in wanted if pools.needs(node, risks_of(primary, problem.request.disjoint))]


def share(problem: Problem, algorithm: Callable[[Problem], Outcome]) -> Outcome:
    """The primary is chosen by `algorithm`, and the backup by `shared_backup`.

    The lower bound is on eq. 1's cost of any pair on free or shared channels, which is not what is minimised.
    """
    bare = bare_routes(problem, backup_masks(problem))
    if bare is None:
        return Outcome(proved=True)
    choice = _Choice(problem)
    none_exists = False
    with suppress(OutOfWork):
        if algorithm is not optimal:
            choice.follow(algorithm)
        if not choice.paths and problem.request.algorithm != "two-step":
            none_exists = choice.search(bare)
    if not choice.paths:
        return Outcome(proved=none_exists)
    if algorithm is not optimal:
        return Outcome(choice.paths)
    return Outcome(choice.paths, meets(bare.weight, total_cost(choice.paths)), bare.weight)


class _Choice:
    """The best pair among the primaries tried, by the primary's cost plus the backup's price."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.paths: list[Semilightpath] = []
        self.price = inf
        self._tried: set[Route] = set()

    def follow(self, algorithm: Callable[[Problem], Outcome]) -> None:
        """Keeps the algorithm's dedicated primary or, where it has no pair, its single path."""
        problem = self.problem
        paths = [] if problem.request.algorithm == "two-step" else algorithm(problem).paths
        fresh = None
        if paths and problem.request.algorithm in _LOAD_AWARE:
            fresh = Thresholds(problem).masks(problem.load_of(paths))
        if not paths:
            problem.wants_pair = False
            try:
                paths = algorithm(problem).paths
            finally:
                problem.wants_pair = True
        if paths:
            primary = paths[0] if problem.via else min(paths, key=lambda path: path.cost)
            if len(paths) == 2:
                self.paths = sorted(paths, key=lambda path: path is not primary)
            self._try([primary.arcs], fresh)

    def search(self, bare: BareRoutes) -> bool:
        """Tries the cheapest primaries, and more while none has a backup. False if out of work."""
        problem = self.problem
        routes = Ranking(problem, problem.masks, problem.prices).below(lambda: self.price * (1 - TOLERANCE))
        limit = problem.work.limit
        problem.work.limit = (problem.work.spent + limit) / 2
        with suppress(OutOfWork):
            for count, route in enumerate(routes, 1):
                self._try([route])
                if count == PRIMARIES and not meets(bare.weight, self.price):
                    # Dearer than a pair that shares nothing: these primaries may be in a trap.
                    self._try(bare.routes)
                if count >= PRIMARIES and self.paths:
                    break
            return True
        problem.work.limit = limit
        if not self.paths:
            self.follow(optimal)
        return False

    def _try(self, routes: Iterable[Route], fresh: list[int] | None = None) -> None:
        problem = self.problem
        for route in routes:
            if (
                route not in self._tried
                and problem.is_passed_by(route)
                and (primary := light(problem, route))
            ):
                self._pair(route, problem, primary, shared_channels(problem.for_backup(), primary, fresh))
                self._tried.add(route)

    def _pair(self, route: Route, lit_in: Problem, primary: Semilightpath | None, offer: Offer) -> None:
        found = primary and _cheapest(offer, self.price * (1 - TOLERANCE) - primary.cost)
        if not (primary and found):
            return
        if contested := last_converters(self.problem, primary, found[1]):
            yielding = offer.problem.barring({*offer.problem.barred, contested[0]})
            self._pair(route, lit_in, primary, offer._replace(problem=yielding))
            yielding = lit_in.barring({*lit_in.barred, contested[0]})
            self._pair(route, yielding, light(yielding, route), offer)
        else:
            self.paths, self.price = [primary, found[1]], primary.cost + found[0]


def backup_masks(problem: Problem) -> list[int]:
    """The channels that the backup of some primary might use."""
    return problem.starts(_with_free(problem, problem.reservations.shared))


def usable_beside(problem: Problem, working: Semilightpath) -> list[int]:
    """The channels that are free, or that this working path's backup may join."""
    return _with_free(problem, problem.reservations.shareable(risks_of(working, problem.request.disjoint)))


def _with_free(problem: Problem, held: list[int]) -> list[int]:
    problem.work.note(len(held) // 3)
    masks = [mask | free for mask, free in zip(held, problem.reservations.free, strict=True)]
    return problem.opened(_both_ways(masks) if problem.request.bidirectional else masks)


def _both_ways(masks: list[int]) -> list[int]:
    both = masks[:]
    both[::2] = both[1::2] = [there & back for there, back in zip(masks[::2], masks[1::2], strict=True)]
    return both
