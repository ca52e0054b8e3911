"""Branch and bound for the cheapest path or pair on given channels."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from copy import copy
from functools import partial
from heapq import heappop, heappush
from math import inf

from topology.answer import Semilightpath
from topology.routing.search.auxiliary import g_prime
from topology.routing.search.blocks import Blocks
from topology.routing.search.disjoint import disjoint_routes
from topology.routing.search.index import Route
from topology.routing.search.layered import cheapest_path, cheapest_route
from topology.routing.search.lighting import light, light_all, share_out
from topology.routing.search.limits import OutOfWork
from topology.routing.search.problem import TOLERANCE, Outcome, Problem, meets, total_cost
from topology.routing.search.ranking import Ranking
from topology.routing.search.suurballe import BareRoutes, bare_routes

# A search with modes that has taken this many steps is worth a guide of its own.
_SHARPEN_AFTER = 1500
# With `via`, the first branches also try for a pair, to have one if the work runs out.
_GREEDY_BRANCHES = 20
_Bans = frozenset[int]
"""Risks, and ~n for the converters of node n."""

# Among the bans of the path that must pass `via`.
_DETOUR = -(2**62)


class Search:
    """Raises `bound` and lowers `cost` until they meet. `contested` has the risks that both paths want."""

    def __init__(self, problem: Problem, masks: list[int]) -> None:
        self.problem = problem
        self.masks = masks
        self.paths: Sequence[Semilightpath] = ()
        self.cost = inf
        self.bound = 0.0
        self.contested: set[int] = set()
        self._cheapest: dict[_Bans, tuple[float, Route] | None] = {}
        self._sharpen_at = problem.work.spent + _SHARPEN_AFTER

    def run(self) -> Outcome:
        problem = self.problem
        bare = bare_routes(problem, self.masks)
        if bare is None:
            return Outcome(proved=True)
        self.bound = bare.weight
        self._offer(bare.routes)
        if not self._closed():
            with suppress(OutOfWork):
                self._branch(bare)
        if not self._closed() and not problem.via:
            routes = disjoint_routes(problem, g_prime(problem, self.masks))
            if routes is None:
                return Outcome(proved=True)
            self._offer(routes)
        return Outcome(self.paths, self._closed(), self.bound)

    def _branch(self, bare: BareRoutes) -> None:
        problem, work = self.problem, self.problem.work
        if not (self.paths and problem.wants_pair):
            alone = cheapest_route(problem, self.masks, cutoff=self._cutoff())
            if alone and problem.wants_pair:
                self._complete(alone[1])
            else:
                self._offer([alone[1]] if alone else [])
                self.bound = self.cost
                return
        # Either search alone is exact. Ranking is the quicker to find a pair, and conflicts to rule all out.
        limit = work.limit
        turns: list[tuple[Callable[[], None], float]] = (
            [] if self.paths else [(self.by_conflict, 1 / 4 if problem.signal else 1 / 16)]
        )
        turns += [(partial(self.by_rank, bare), 1 / 2), (self.by_conflict, 1)]
        if problem.via:
            turns = [(self.by_conflict, 3 / 4), (self._by_rank_of_primary, 1)]
        for search, share in turns:
            if not self._closed():
                work.limit = work.spent + share * (limit - work.spent)
                with suppress(OutOfWork):
                    search()
        work.limit = limit

    def by_rank(self, bare: BareRoutes) -> None:
        """Takes candidates for the cheaper path in order, and completes each with its best partner.

        Costs here include Suurballe's dual prices as tolls. A disjoint pair pays each toll at most once, so
        it costs at least twice its cheaper path less all the tolls: a bound that starts at Suurballe's own.
        """
        problem = self.problem
        weights = problem.prices.weights[:]
        for arc, toll in bare.tolls.items():
            weights[arc] += toll
        for node, toll in bare.node_tolls.items():
            for arc, _ in problem.index.exits[node]:
                weights[arc ^ 1] += toll
        tolls = sum(bare.tolls.values()) + sum(bare.node_tolls.values())
        prices = problem.prices._replace(weights=weights)

        def cutoff() -> float:
            return (self._cutoff() + tolls) / 2

        ranking = Ranking(problem, self.masks, prices, cutoff())
        try:
            for route in ranking.below(cutoff):
                self._complete(route)
        finally:
            self.bound = max(self.bound, min(self.cost, 2 * ranking.floor - tolls))

    def _by_rank_of_primary(self) -> None:
        """With `via` either path may be the cheaper, and a backup costs at least the cheapest path of all."""
        problem = self.problem
        alone = cheapest_route(problem.for_backup(), self.masks)
        least = alone[0] if alone else self.cost
        ranking = Ranking(problem, self.masks, problem.prices)
        try:
            for route in ranking.below(lambda: self._cutoff() - least) if alone else ():
                self._complete(route)
        finally:
            self.bound = max(self.bound, min(self.cost, ranking.floor + least))

    def _complete(self, route: Route) -> None:
        self._sharpen()
        problem = self.problem
        if path := light(problem, route):
            masks = problem.without(problem.risks(route), self.masks)
            cutoff = self._cutoff() - path.cost

            def find_partner(within: Problem) -> Semilightpath | None:
                return cheapest_path(within.for_backup(), masks, cutoff)

            if partner := find_partner(problem):
                paths = [path, partner]
                if problem.last_converters(path, partner):
                    paths = share_out(problem, partial(light, route=route), find_partner, self._cutoff())
                self._keep(paths)

    def by_conflict(self) -> None:
        """Gives each path its cheapest route; where they share a risk, one or the other must avoid it."""
        problem = self.problem
        known = self._cheapest
        seen: set[frozenset[_Bans]] = set()
        heap: list[tuple[float, int, _Bans, _Bans, Route, Route]] = []

        def cheapest(bans: _Bans) -> tuple[float, Route] | None:
            if bans not in known:
                self._sharpen()
                masks = problem.without([risk for risk in bans if risk >= 0], self.masks)
                known[bans] = cheapest_route(self._under(bans), masks)
            return known[bans]

        def branch_costs(bans: _Bans, other_bans: _Bans, risk: int) -> list[float]:
            pairs = (
                (cheapest(bans | {risk}), cheapest(other_bans)),
                (cheapest(bans), cheapest(other_bans | {risk})),
            )
            return sorted(one[0] + other[0] if one and other else inf for one, other in pairs)

        def branch(bans: _Bans, other_bans: _Bans) -> None:
            problem.work.spend(8 + len(bans))
            if (key := frozenset((bans, other_bans))) not in seen:
                seen.add(key)
                if (one := cheapest(bans)) and (other := cheapest(other_bans)):
                    heappush(heap, (one[0] + other[0], -len(seen), bans, other_bans, one[1], other[1]))

        branch(frozenset([_DETOUR] if problem.via else []), frozenset())
        while heap and heap[0][0] < self._cutoff():
            bound, _, bans, other_bans, route, other_route = heappop(heap)
            self.bound = max(self.bound, bound)
            other_risks = set(problem.risks(other_route))
            common = [risk for risk in problem.risks(route) if risk in other_risks]
            if not common:
                path, other = light(self._under(bans), route), light(self._under(other_bans), other_route)
                assert path and other
                common = [~node for node in problem.last_converters(path, other)]
                if not common:
                    self._keep([path, other])
                    break
            if problem.via and len(seen) < _GREEDY_BRANCHES and common[0] >= 0:
                self._complete(route)
            # Routes are most often forced near their ends, so branch at the end that lifts the bound more.
            # With modes, a gap in the spectrum can force them anywhere, and then shows that there is no pair.
            suspects = common if problem.signal and not self.paths else (common[0], common[-1])
            costs: dict[int, list[float]] = {}
            for risk in suspects:
                costs[risk] = branch_costs(bans, other_bans, risk)
                if problem.signal and costs[risk][0] == inf:
                    break
            risk = max(costs, key=costs.__getitem__)
            self.contested.add(risk)
            branch(bans | {risk}, other_bans)
            branch(bans, other_bans | {risk})
        self.bound = self.cost

    def _sharpen(self) -> None:
        problem = self.problem
        if problem.signal and not problem.guide and problem.work.spent > self._sharpen_at:
            self.problem = copy(problem)
            self.problem.guide = Blocks(problem, self.masks, problem.prices).guide(self._cutoff())

    def _under(self, bans: _Bans) -> Problem:
        if min(bans, default=0) >= 0:
            return self.problem.for_backup()
        problem = self.problem if _DETOUR in bans else self.problem.for_backup()
        return problem.barring({*problem.barred, *(~ban for ban in bans if _DETOUR < ban < 0)})

    def _offer(self, routes: Sequence[Route]) -> None:
        if self.problem.via and routes:
            routes = sorted(routes, key=self.problem.is_passed_by, reverse=True)
            if not self.problem.is_passed_by(routes[0]):
                return
        if self.problem.are_apart(routes):
            with suppress(OutOfWork):
                self._keep(light_all(self.problem, routes))

    def _keep(self, paths: Sequence[Semilightpath]) -> None:
        if paths and (cost := total_cost(paths)) < self.cost:
            self.paths, self.cost = paths, cost

    def _cutoff(self) -> float:
        return self.cost * (1 - TOLERANCE)

    def _closed(self) -> bool:
        return meets(self.bound, self.cost)
