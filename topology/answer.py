"""What routing returns."""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, Literal

from topology.model import Network

BlockingReason = Literal["no_route", "no_channels", "not_found"]


@dataclass(slots=True)
class Semilightpath:
    """A loop-free route with a channel on each fibre, costed by the paper's eq. 1."""

    network: Network = field(repr=False, compare=False)
    arcs: tuple[int, ...]
    channels: tuple[int, ...]
    cost: float

    @property
    def nodes(self) -> list[str]:
        network = self.network
        visited = [network.tail[self.arcs[0]], *(network.head[arc] for arc in self.arcs)]
        return [network.nodes[node].name for node in visited]

    @property
    def fibres(self) -> list[str]:
        return [self.network.fibres[arc >> 1].name for arc in self.arcs]

    @property
    def conversions(self) -> list[dict[str, Any]]:
        turns = zip(self.nodes[1:], pairwise(self.channels), strict=False)
        return [{"node": node, "from": old, "to": new} for node, (old, new) in turns if old != new]

    def to_dict(self) -> dict[str, Any]:
        return {
            "nodes": self.nodes,
            "fibres": self.fibres,
            "channels": list(self.channels),
            "cost": self.cost,
            "conversions": self.conversions,
        }


@dataclass(slots=True)
class Answer:
    """The paths, or else `blocked` and a `message`.

    `culprits` names what blocks the request, under the keys `nodes`, `fibres` and `srlgs`.
    """

    source: str
    target: str
    algorithm: str
    primary: Semilightpath | None = None
    backup: Semilightpath | None = None
    cost: float | None = None
    lower_bound: float | None = None
    optimal: bool = False
    load: float | None = None
    seconds: float = 0.0
    blocked: BlockingReason | None = None
    message: str = ""
    culprits: dict[str, list[str]] | None = None

    def to_dict(self) -> dict[str, Any]:
        asked = {"source": self.source, "target": self.target, "algorithm": self.algorithm}
        if self.primary is None:
            reason = {"blocked": self.blocked, "message": self.message, "culprits": self.culprits or {}}
            return {**asked, **reason, "seconds": self.seconds}
        return {
            **asked,
            "cost": self.cost,
            "lower_bound": self.lower_bound,
            "optimal": self.optimal,
            "load": self.load,
            "seconds": self.seconds,
            "primary": self.primary.to_dict(),
            "backup": self.backup.to_dict() if self.backup else None,
        }
