"""What to simulate. Time is counted in mean holding times, so the arrival rate equals the Erlangs."""

from math import ceil
from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from topology.replanning import Objective
from topology.request import Algorithm, Disjointness, Protection, Request
from topology.routing import Limits
from topology.validation import validated

# An empty network fills as 1 - exp(-t), so by then it is within 0.04% of its steady state.
_WARMUP_HOLDING_TIMES = 8

Rate = Annotated[float, Field(ge=1e-12, le=1e6)]


class Scenario(BaseModel):
    """One row of results. `arrivals` is shared among the replications; each has a `warmup` of its own."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    erlang: Annotated[float, Field(ge=0.001, le=1e6)]
    algorithm: Algorithm = "optimal"
    protection: Protection = "dedicated"
    disjoint: tuple[Disjointness, ...] = ("fibre",)
    bidirectional: bool = True
    traffic: Literal["uniform", "demands"] = "uniform"
    arrivals: Annotated[int, Field(ge=1, le=10**10)] = 20_000
    warmup: Annotated[int, Field(ge=0, le=10**10)] | None = None
    replications: Annotated[int, Field(ge=1, le=1000)] = 5
    seed: int = 1
    threshold: Annotated[float, Field(gt=0, le=1)] = 0.8
    reoptimize: Objective | None = None
    failure_rate: Rate | None = None
    repair_rate: Rate | None = None
    limits: Limits = Limits()

    @model_validator(mode="after")
    def _check_combination(self) -> Self:
        if self.arrivals < self.replications:
            raise ValueError(f"{self.replications} replications need at least as many arrivals")
        if (self.failure_rate is None) != (self.repair_rate is None):
            raise ValueError("give both a failure rate and a repair rate, or neither")
        self.request("source", "target")
        return self

    @property
    def warmup_arrivals(self) -> int:
        return ceil(_WARMUP_HOLDING_TIMES * self.erlang) if self.warmup is None else self.warmup

    def arrivals_in(self, replication: int) -> int:
        share, left_over = divmod(self.arrivals, self.replications)
        return share + (replication < left_over)

    def request(self, source: str, target: str) -> Request:
        keys = self.model_dump(include={"algorithm", "protection", "disjoint", "bidirectional"})
        return validated(Request, {"source": source, "target": target, **keys})
