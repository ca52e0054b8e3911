"""Takes a request to its algorithm, and turns the outcome into an answer."""

from collections.abc import Callable
from functools import partial
from math import inf
from time import perf_counter

from topology.answer import Answer, Semilightpath
from topology.errors import Invalid
from topology.request import BUILT_IN, Request, check_algorithm
from topology.reservations import Reservations, blocks_of
from topology.routing.algorithms.approx import approx
from topology.routing.algorithms.compact import at_cost, compact, under_tariff
from topology.routing.algorithms.ilp import ilp
from topology.routing.algorithms.ksp_ff import ksp_ff
from topology.routing.algorithms.load_cost import load_cost
from topology.routing.algorithms.min_load import min_load
from topology.routing.algorithms.optimal import optimal
from topology.routing.algorithms.optimal_load import optimal_load
from topology.routing.algorithms.two_step import two_step
from topology.routing.diagnosis import blocking_reason, diagnose
from topology.routing.own import own_outcome
from topology.routing.search.index import indexing_work
from topology.routing.search.layered import cheapest_path
from topology.routing.search.limits import BRIEF_WORK, DEFAULT_LIMITS, Limits, NotBrief, OutOfWork, Work
from topology.routing.search.problem import Outcome, Problem
from topology.routing.shared import share, shared_backup

_ALGORITHMS: dict[str, Callable[[Problem], Outcome]] = {
    "approx": approx,
    "compact": compact,
    "ilp": ilp,
    "ksp-ff": ksp_ff,
    "load-cost": load_cost,
    "min-load": min_load,
    "optimal": optimal,
    "optimal-load": optimal_load,
    "two-step": two_step,
}


def route(
    reservations: Reservations, request: Request, limits: Limits = DEFAULT_LIMITS, *, explain: bool = True
) -> Answer:
    """Reserves nothing. A blocked request is an answer; a bad one raises Unknown or Invalid.

    Without `explain`, a blocked answer has its reason but no message or culprits, which is far quicker.
    """
    return _route(reservations, request, limits, Work(limits.work), explain)


def may_take_long(request: Request) -> bool:
    """The solver and users' own code are bound by the clock, and not by counted work."""
    return request.algorithm == "ilp" or request.algorithm not in BUILT_IN


def route_briefly(
    reservations: Reservations, request: Request, limits: Limits = DEFAULT_LIMITS
) -> Answer | None:
    """What `route` would answer, or None if that would take more than a few milliseconds."""
    if may_take_long(request) or indexing_work(reservations.network, BRIEF_WORK) > BRIEF_WORK:
        return None
    try:
        return _route(reservations, request, limits, Work(limits.work, BRIEF_WORK))
    except NotBrief:
        return None


def route_afresh(
    reservations: Reservations, request: Request, limits: Limits = DEFAULT_LIMITS
) -> tuple[Request, Answer]:
    """For a service that is down: it cannot wait long, and takes one path if it cannot have two.

    The request that was answered comes back too, for the checker.
    """
    if may_take_long(request):
        request = request.model_copy(update={"algorithm": "optimal"})
    answer = route(reservations, request, limits, explain=False)
    if answer.primary is None and request.wants_backup:
        request = request.model_copy(update={"algorithm": "optimal", "protection": "none"})
        answer = route(reservations, request, limits, explain=False)
    return request, answer


def route_partner(
    reservations: Reservations, request: Request, working: Semilightpath, limits: Limits = DEFAULT_LIMITS
) -> Semilightpath | None:
    """The cheapest backup for `working`; None if there is none, or none within the limit.

    It passes the request's `via`. Where nodes have pools of converters, `working` must be reserved already.
    """
    asked = Problem(reservations, request, limits, Work(limits.work))
    problem = under_tariff(asked) if request.algorithm == "compact" else asked
    try:
        if request.protection == "shared":
            found = shared_backup(problem, working)
            path = found and found[1]
        else:
            path = cheapest_path(problem, problem.without(problem.risks(working.arcs), problem.masks))
    except OutOfWork:
        return None
    return at_cost(asked, path) if path and problem.tariff else path


def _route(
    reservations: Reservations, request: Request, limits: Limits, work: Work, explain: bool = True
) -> Answer:
    started = perf_counter()
    problem = Problem(reservations, request, limits, work)
    algorithm = _ALGORITHMS.get(request.algorithm)
    try:
        if algorithm is None:
            check_algorithm(request.algorithm, limits.own_names)
            outcome = own_outcome(problem)
        elif request.protection != "shared":
            outcome = algorithm(problem)
        elif algorithm is ilp:
            raise Invalid("ilp does not model shared backups: ask for another algorithm or protection")
        elif algorithm is compact:
            outcome = compact(problem, partial(share, algorithm=optimal))
        else:
            outcome = share(problem, algorithm)
    except OutOfWork:
        outcome = Outcome()
    if outcome.paths:
        answer = answer_for(problem, outcome)
    else:
        answer = Answer(request.source, request.target, request.algorithm)
        if explain:
            answer.blocked, answer.message, answer.culprits = diagnose(problem, outcome.proved)
        else:
            answer.blocked = blocking_reason(problem, outcome.proved)
    answer.seconds = perf_counter() - started
    return answer


def answer_with(reservations: Reservations, request: Request, paths: list[Semilightpath]) -> Answer:
    """For paths that were chosen elsewhere. They keep their roles."""
    answer = answer_for(Problem(reservations, request, DEFAULT_LIMITS, Work(inf)), Outcome(paths))
    if answer.backup:
        answer.primary, answer.backup = paths
    return answer


def answer_for(problem: Problem, outcome: Outcome) -> Answer:
    request = problem.request
    paths, proved, bound = outcome.paths, outcome.proved, outcome.lower_bound
    primary, backup = paths[0], None
    cost, arcs = primary.cost, primary.arcs
    if len(paths) == 1:
        load = problem.load_of(paths) if problem.signal else problem.bottleneck(arcs)
    else:
        backup = paths[1]
        cost += backup.cost
        if request.protection == "shared":
            load = max(problem.load_of([primary]), _shared_load(problem, backup))
        else:
            load = problem.load_of(paths) if problem.signal else problem.bottleneck(arcs + backup.arcs)
            if (backup.cost, len(backup.arcs)) < (primary.cost, len(arcs)) and request.cheaper_is_primary:
                primary, backup = backup, primary
    bound = cost if proved else None if bound is None else min(bound, cost)
    return Answer(
        request.source, request.target, request.algorithm, primary, backup, cost, bound, proved, load
    )


def _shared_load(problem: Problem, backup: Semilightpath) -> float:
    """A channel that the backup joins adds nothing to its fibre's load."""
    free, capacity = problem.reservations.free, problem.index.capacity
    return max(
        (capacity[arc] - (free[way] & ~taken).bit_count()) / capacity[arc]
        for arc, taken in zip(backup.arcs, blocks_of(backup), strict=True)
        for way in ((arc, arc ^ 1) if problem.request.bidirectional else (arc,))
    )
