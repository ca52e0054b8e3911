"""`optimal`: the least cost, with proof, on any conversion table."""

from topology.routing.search.exact import Search
from topology.routing.search.problem import Outcome, Problem


def optimal(problem: Problem) -> Outcome:
    """Branch and bound. Exponential at worst (Lemma 1), so it stops at `Limits.work`.

    Out of work, it has the best paths found, never worse than `approx`'s, and a lower bound.
    """
    return Search(problem, problem.masks).run()
