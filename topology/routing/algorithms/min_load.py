"""`min-load`: the paper's §4.1."""

from collections.abc import Sequence

from topology.routing.search.auxiliary import AuxiliaryGraph
from topology.routing.search.disjoint import disjoint_routes
from topology.routing.search.index import Route
from topology.routing.search.lighting import light_all
from topology.routing.search.problem import Outcome, Problem
from topology.routing.search.thresholds import Thresholds


def min_load(problem: Problem) -> Outcome:
    """The least bottleneck load under full conversion, in O(log m) runs of Find_Two_Paths. Liang, §4.1."""
    found = find_two_paths_mincog(problem, Thresholds(problem))
    return no_threshold(problem) if found is None else Outcome(light_all(problem, found[1]))


def find_two_paths_mincog(problem: Problem, thresholds: Thresholds) -> tuple[float, Sequence[Route]] | None:
    """The least ϑ at which G_c has the paths, and those paths. Bisection replaces the paper's doubling."""
    a = problem.limits.load_base
    problem.work.note(len(problem.masks) // 2)
    omega_c = [
        a**load - a ** (load - 1 / total) if load <= 1 else 0.0
        for load, total in zip(thresholds.loads, problem.index.capacity, strict=True)
    ]

    def g_c(theta: float) -> AuxiliaryGraph:
        return AuxiliaryGraph(thresholds.masks(theta), omega_c, problem.index.zeros, weigh_turns=False)

    return thresholds.least(lambda theta: disjoint_routes(problem, g_c(theta)))


def no_threshold(problem: Problem) -> Outcome:
    """G_c at the highest ϑ holds every semilightpath, so only risk groups can make it miss a pair."""
    return Outcome(proved=not (problem.srlg_disjoint and problem.wants_pair))
