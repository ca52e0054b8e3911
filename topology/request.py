"""A request for a route: one schema for files, RPC and HTTP."""

from typing import Annotated, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, StrictBool, model_validator

Algorithm = Literal["optimal", "optimal-load", "approx", "min-load", "load-cost", "ilp", "two-step", "ksp-ff"]
Disjointness = Literal["fibre", "node", "srlg"]
Protection = Literal["dedicated", "shared", "restore", "none"]
Name = Annotated[str, Field(min_length=1, max_length=200, strict=True)]
Gbps = Annotated[float, Field(ge=0.001, le=1e6, strict=True)]

NO_MODES = "gbps needs a network with modes: give it optics, such as with --optics coherent"

_one_or_many = BeforeValidator(lambda value: (value,) if isinstance(value, str) else value)


class Request(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    source: Name
    target: Name
    algorithm: Algorithm = "optimal"
    disjoint: Annotated[tuple[Disjointness, ...], Field(min_length=1, max_length=3), _one_or_many] = (
        "fibre",
    )
    protection: Protection = "dedicated"
    bidirectional: StrictBool = True
    avoid: Annotated[tuple[Name, ...], Field(max_length=1000), _one_or_many] = ()
    gbps: Gbps | None = None

    @property
    def wants_backup(self) -> bool:
        return self.protection in ("dedicated", "shared")

    @model_validator(mode="after")
    def _check_combination(self) -> Self:
        if self.source == self.target:
            raise ValueError(f"source and target are both {self.source!r}")
        if self.algorithm == "ksp-ff" and self.wants_backup:
            raise ValueError("ksp-ff finds no backup: ask for protection none or restore")
        return self
