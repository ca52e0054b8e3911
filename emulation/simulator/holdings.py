"""Which simulated service holds which channels."""

from dataclasses import dataclass

from topology.model import Network
from topology.replanning import Plan
from topology.request import Request
from topology.reservations import Reservations

_Hop = tuple[int, int]


@dataclass(slots=True, eq=False)
class Service:
    """Its paths stay reserved while they are cut.

    `held_as` is the request, except that a shared service's spare is its own after a failover.
    """

    request: Request
    held_as: Request
    plan: Plan


class Holdings:
    """Reserves services' paths, and counts the channel-hops: a shared one once.

    Services are kept in dicts, never sets, because their order decides who gets the last channel.
    """

    def __init__(self, network: Network) -> None:
        self.reservations = Reservations(network)
        self.working_channels = 0
        self._dedicated_channels = 0
        self._sharers: dict[_Hop, dict[Service, None]] = {}

    @property
    def spare_channels(self) -> int:
        return self._dedicated_channels + len(self._sharers)

    def hold(self, service: Service) -> None:
        plan = service.plan
        plan.reserve_in(self.reservations, service.held_as)
        self.working_channels += len(plan.working.arcs)
        if service.held_as.protection == "shared":
            for hop in _spare_hops(service):
                self._sharers.setdefault(hop, {})[service] = None
        elif plan.spare:
            self._dedicated_channels += len(plan.spare.arcs)

    def release(self, service: Service) -> None:
        plan = service.plan
        plan.release_in(self.reservations, service.held_as)
        self.working_channels -= len(plan.working.arcs)
        if service.held_as.protection == "shared":
            for hop in _spare_hops(service):
                del self._sharers[hop][service]
                if not self._sharers[hop]:
                    del self._sharers[hop]
        elif plan.spare:
            self._dedicated_channels -= len(plan.spare.arcs)

    def move(self, service: Service, plan: Plan, held_as: Request | None = None) -> None:
        self.release(service)
        service.plan, service.held_as = plan, held_as or service.request
        self.hold(service)

    def rivals(self, service: Service) -> list[Service]:
        """The other services whose backups share a channel with this one's."""
        sharers = dict.fromkeys(other for hop in _spare_hops(service) for other in self._sharers.get(hop, ()))
        return [other for other in sharers if other is not service]


def _spare_hops(service: Service) -> list[_Hop]:
    spare = service.plan.spare
    if spare is None:
        return []
    # A service that runs both ways holds a fibre's channel whichever way its path is written.
    either_way = int(service.request.bidirectional)
    return [(arc | either_way, channel) for arc, channel in zip(spare.arcs, spare.channels, strict=True)]
