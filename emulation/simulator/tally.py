"""What one replication counted after its warm-up."""

from dataclasses import dataclass, field
from operator import ne

from topology.answer import Answer


@dataclass(slots=True)
class Tally:
    """Only sums, so that memory does not grow with the run.

    The state is sampled as each request arrives: Poisson arrivals see its average over time.
    """

    arrivals: int = 0
    blocked: dict[str, int] = field(default_factory=lambda: {"no_route": 0, "no_channels": 0, "not_found": 0})

    # Summed over accepted requests.
    accepted: int = 0
    cost: float = 0.0
    hops: int = 0
    backup_hops: int = 0
    conversions: int = 0

    # Summed over samples.
    load: float = 0.0
    above_threshold: int = 0
    working_channels: int = 0
    spare_channels: int = 0

    reconfigurations: int = 0
    moves: int = 0
    cuts: int = 0

    # Services × time, counted only where fibres fail.
    service_time: float = 0.0
    down_time: float = 0.0
    unprotected_time: float = 0.0

    def count(self, answer: Answer) -> None:
        self.arrivals += 1
        primary, backup = answer.primary, answer.backup
        if primary is None:
            self.blocked[answer.blocked or "not_found"] += 1
            return
        self.accepted += 1
        self.cost += primary.cost
        self.hops += len(primary.arcs)
        self.conversions += _conversions(primary.channels)
        if backup:
            self.cost += backup.cost
            self.backup_hops += len(backup.arcs)
            self.conversions += _conversions(backup.channels)


def _conversions(channels: tuple[int, ...]) -> int:
    return 0 if channels.count(channels[0]) == len(channels) else sum(map(ne, channels, channels[1:]))
