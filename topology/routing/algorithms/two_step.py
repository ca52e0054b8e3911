"""`two-step`: a baseline."""

from topology.routing.search.layered import cheapest_path
from topology.routing.search.problem import Outcome, Problem


def two_step(problem: Problem) -> Outcome:
    """The cheapest semilightpath, then the cheapest in what it leaves. The first may cut off every second."""
    first = cheapest_path(problem, problem.masks)
    if first is None:
        return Outcome(proved=True)
    if not problem.wants_pair:
        return Outcome([first])
    second = cheapest_path(
        problem.beside(first).for_backup(), problem.without(problem.risks(first.arcs), problem.masks)
    )
    return Outcome([first, second] if second else [])
