"""How far a search may go. Work is counted, not timed, so that a run repeats."""

from dataclasses import dataclass
from math import inf
from typing import Literal, get_args

from topology.errors import Invalid
from topology.own_algorithms import OwnAlgorithm

PathOrder = Literal["cost", "hops"]
MOST_PATHS = 1000

BRIEF_WORK = 6_000
"""About 3 ms of steps."""


@dataclass(frozen=True, slots=True)
class Limits:
    """`work` is in search steps, `time_limit` in seconds (for `ilp`), and `load_base` is §4.1's a.

    `ksp-ff` tries `paths` routes, the shortest by `path_order`. A request may name one of the users' `own` algorithms.
    """

    work: int = 200_000
    time_limit: float = 10.0
    load_base: float = 4.0
    paths: int = 5
    path_order: PathOrder = "cost"
    own: tuple[OwnAlgorithm, ...] = ()

    @property
    def own_names(self) -> list[str]:
        return [algorithm.name for algorithm in self.own]

    def __post_init__(self) -> None:
        for name, floor in (("work", 0), ("time_limit", 0), ("load_base", 1)):
            value = getattr(self, name)
            if isinstance(value, bool) or not isinstance(value, int | float) or not floor < value < 1e100:
                raise Invalid(f"{name} must be a finite number above {floor}, not {value!r}")
        if type(self.paths) is not int or not 1 <= self.paths <= MOST_PATHS:
            raise Invalid(f"paths must be a whole number from 1 to {MOST_PATHS:,}, not {self.paths!r}")
        if self.path_order not in get_args(PathOrder):
            raise Invalid(f"path_order must be cost or hops, not {self.path_order!r}")


DEFAULT_LIMITS = Limits()


class OutOfWork(Exception):
    """A search has used its share of `Limits.work`. Its algorithm answers with the best that it has."""


class NotBrief(Exception):
    """The caller cannot wait any longer. No algorithm catches this, so it never changes an answer."""


class Work:
    """Counts steps, each about one look at one fibre.

    `spend` is for searches that may take exponential time, and `note` for everything else.
    """

    __slots__ = ("limit", "patience", "spent")

    def __init__(self, limit: float, patience: float = inf) -> None:
        self.limit = limit
        self.patience = patience
        self.spent = 0

    def left(self) -> float:
        return min(self.limit - self.spent, self.patience)

    def note(self, steps: int) -> None:
        self.patience -= steps
        if self.patience < 0:
            raise NotBrief

    def spend(self, steps: int) -> None:
        self.note(steps)
        self.spent += steps
        if self.spent > self.limit:
            raise OutOfWork
