"""`optimal-load`: the least bottleneck load, then the least cost at that load."""

from contextlib import suppress

from topology.routing.algorithms.load_cost import load_cost
from topology.routing.search.exact import Search
from topology.routing.search.index import Route
from topology.routing.search.limits import OutOfWork
from topology.routing.search.problem import Outcome, Problem, total_cost
from topology.routing.search.suurballe import bare_routes
from topology.routing.search.thresholds import Thresholds


def optimal_load(problem: Problem) -> Outcome:
    """Bisects the load threshold with `optimal`, from the least that free conversion would allow.

    The lower bound holds for paths that are no more loaded than those returned.
    """
    thresholds, work = Thresholds(problem), problem.work
    limit = work.limit
    best, load_proved = Outcome(), True

    def bare_within(theta: float) -> list[Route] | None:
        bare = bare_routes(problem, thresholds.masks(theta))
        return None if bare is None else bare.routes

    def lit_within(theta: float) -> list[Route]:
        nonlocal best, load_proved
        work.limit = (work.spent + limit) / 2
        outcome = Search(thresholds.within(theta), thresholds.masks(theta)).run()
        if outcome.paths:
            best = outcome
        elif not outcome.proved:
            load_proved = False
        return [path.arcs for path in outcome.paths]

    def rank(outcome: Outcome) -> tuple[float, float]:
        return problem.load_of(outcome.paths) if outcome.paths else 2.0, total_cost(outcome.paths)

    if relaxed := thresholds.least(bare_within):
        thresholds.least(lit_within, at_least=relaxed[0], load=lambda: problem.load_of(best.paths))
    work.limit = limit
    if load_proved and (best.proved or not best.paths):
        return Outcome(best.paths, True)
    heuristic = Outcome()
    with suppress(OutOfWork):
        heuristic = heuristic if problem.via else load_cost(problem)
    if rank(heuristic) < rank(best):
        bare = bare_routes(problem, thresholds.masks(rank(heuristic)[0]))
        return Outcome(heuristic.paths, False, bare.weight if bare else None)
    return Outcome(best.paths, False, best.lower_bound)
