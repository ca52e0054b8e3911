"""The connectivity service that a caller may post. A key or value that is not here cannot be honoured."""

from typing import Annotated, Any, Literal, Self

from pydantic import AliasChoices, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from topology.request import Name
from twinlight.gateway.tapi.vocabulary import CHANNEL_GHZ

MAX_SERVICES = 100

_CHANNEL_SIZE = {"GHz": CHANNEL_GHZ, "MHz": CHANNEL_GHZ * 1000, "TBPS": 0.1, "GBPS": 100, "MBPS": 100_000}
_GROUPS = ("connectivity-constraint", "routing-constraint", "topology-constraint", "resilience-constraint")

Layer = Literal["PHOTONIC_MEDIA"]
Direction = Literal["BIDIRECTIONAL", "UNIDIRECTIONAL"]
Qualifier = Literal["tapi-photonic-media:PHOTONIC_LAYER_QUALIFIER_NMC", "PHOTONIC_LAYER_QUALIFIER_NMC"]


def _uuid_under(key: str) -> BeforeValidator:
    """T-API 2.1.1 excludes by reference, and later releases by bare uuid."""
    return BeforeValidator(lambda value: value.get(key) if isinstance(value, dict) else value)


class _Yang(BaseModel):
    model_config = ConfigDict(extra="forbid", alias_generator=lambda name: name.replace("_", "-"))


class NameAndValue(_Yang):
    value_name: str
    value: str


class CapacityValue(_Yang):
    value: Annotated[float, Field(ge=0)]
    unit: Literal["GHz", "MHz", "TBPS", "GBPS", "MBPS"]

    @model_validator(mode="after")
    def _fits_one_channel(self) -> Self:
        if self.value > (size := _CHANNEL_SIZE[self.unit]):
            raise ValueError(f"a service is one channel, which is {size:g} {self.unit}")
        return self


class Capacity(_Yang):
    total_size: CapacityValue


class InterfacePoint(_Yang):
    service_interface_point_uuid: Name


class EndPoint(_Yang):
    service_interface_point: InterfacePoint
    local_id: str | int | None = None
    name: list[NameAndValue] = []
    layer_protocol_name: Layer | None = None
    layer_protocol_qualifier: Qualifier | None = None
    capacity: Capacity | None = None
    # TeraFlowSDN's driver spells the key with a colon.
    direction: Literal["BIDIRECTIONAL", "INPUT", "OUTPUT", "UNIDENTIFIED_OR_UNKNOWN"] | None = Field(
        None, validation_alias=AliasChoices("direction", "direction:")
    )
    role: Literal["SYMMETRIC", "UNKNOWN"] | None = None
    protection_role: Literal["WORK", "PROTECTED", "NA"] | None = None
    administrative_state: Literal["UNLOCKED"] | None = None


class Resilience(_Yang):
    protection_type: (
        Literal[
            "ONE_FOR_ONE_PROTECTION",
            "ONE_PLUS_ONE_PROTECTION",
            "ONE_PLUS_ONE_PROTECTION_WITH_DYNAMIC_RESTORATION",
            "PRE_COMPUTED_RESTORATION",
            "DYNAMIC_RESTORATION",
            "NO_PROTECTON",
            "NO_PROTECTION",
        ]
        | None
    ) = None
    restoration_policy: Literal["END_TO_END_RESTORATION", "PER_DOMAIN_RESTORATION", "NA"] = "NA"


class ConnectivityService(_Yang):
    """The constraints may also come nested, in `connectivity-constraint` and its like."""

    uuid: Name
    end_point: Annotated[list[EndPoint], Field(min_length=2, max_length=2)]
    name: list[NameAndValue] = []
    administrative_state: Literal["UNLOCKED"] | None = None
    service_layer: Layer | None = None
    layer_protocol_name: Layer | None = None
    layer_protocol_qualifier: Qualifier | None = None
    service_type: Literal["POINT_TO_POINT_CONNECTIVITY"] | None = None
    requested_capacity: Capacity | None = None
    connectivity_direction: Direction | None = None
    route_direction: Direction | None = None
    resilience_type: Resilience = Resilience()
    diversity_policy: Literal["LINK", "NODE", "SRLG"] = "LINK"
    reversion_mode: Literal["REVERTIVE", "NON-REVERTIVE"] | None = None
    wait_to_revert_time: Annotated[int, Field(ge=0, le=10**9)] | None = None
    route_objective_function: Literal[
        "MIN_SUM_OF_WORK_AND_PROTECTION_ROUTE_COST",
        "MIN_WORK_ROUTE_COST",
        "LOAD_BALANCE_MAX_UNUSED_CAPACITY",
        "UNSPECIFIED",
    ] = "UNSPECIFIED"
    include_node: list[Annotated[Name, _uuid_under("node-uuid")]] = []
    diversity_exclusion: list[Annotated[Name, _uuid_under("connectivity-service-uuid")]] = []
    exclude_node: list[Annotated[Name, _uuid_under("node-uuid")]] = []
    exclude_link: list[Annotated[Name, _uuid_under("link-uuid")]] = []
    is_exclusive: bool | None = None
    hold_off_time: Annotated[int, Field(ge=0, le=0)] = 0
    is_lock_out: Literal[False] = False
    is_frozen: Literal[False] = False

    @model_validator(mode="before")
    @classmethod
    def _flatten(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        groups = [group for group in _GROUPS if isinstance(data.get(group), dict)]
        flat = {key: value for key, value in data.items() if key not in groups}
        for group in groups:
            for key, value in data[group].items():
                if flat.setdefault(key, value) != value:
                    raise ValueError(f"{key[:60]} is given twice, with different values")
        return flat


class Posting(_Yang):
    services: Annotated[
        list[ConnectivityService],
        Field(
            min_length=1,
            max_length=MAX_SERVICES,
            validation_alias=AliasChoices("tapi-connectivity:connectivity-service", "connectivity-service"),
        ),
        BeforeValidator(lambda value: [value] if isinstance(value, dict) else value),
    ]
