"""What each RPC method takes. HTTP checks its input against the same schemas."""

from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, StrictBool, model_validator

from topology.model import MAX_PORT
from topology.request import Name, Request

Role = Literal["primary", "backup"]
PortNumber = Annotated[int, Field(ge=1, le=MAX_PORT, strict=True)]
_LONGEST_WAIT = 7 * 24 * 3600


class Order(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class CreateOrder(Request):
    name: Name | None = None
    source_port: PortNumber | None = None
    target_port: PortNumber | None = None
    vlan: Annotated[int, Field(ge=1, le=4094, strict=True)] | None = None
    revert_after: Annotated[float, Field(ge=0, le=_LONGEST_WAIT, strict=True)] | None = None

    @model_validator(mode="after")
    def _check_reversion(self) -> Self:
        if self.revert_after is not None and self.protection == "none":
            raise ValueError("revert_after needs protection: this service never leaves its primary")
        return self


class ServiceOrder(Order):
    name: Name


class SwitchOrder(ServiceOrder):
    to: Role


class FibreOrder(Order):
    fibre: Name


class ReoptimizeOrder(Order):
    objective: Literal["cost", "load", "spectrum"] = "cost"
    dry_run: StrictBool = False
    max_moves: Annotated[int, Field(ge=1, le=1_000_000, strict=True)] | None = None


class ForgetOrder(Order):
    dry_run: StrictBool = False


class AuditOrder(Order):
    tables: StrictBool = True
    repair: StrictBool = False

    @model_validator(mode="after")
    def _check_repair(self) -> Self:
        if self.repair and not self.tables:
            raise ValueError("repair needs the tables to be read")
        return self
