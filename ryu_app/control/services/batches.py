"""Gathers the parts of a `create_all` that is too large for one message. Nothing happens until it is whole."""

from typing import NamedTuple

from ryu_app.base.tasks import Scheduler
from ryu_app.control.services.provisioning import Provisioning
from ryu_app.northbound import shapes
from ryu_app.northbound.orders import BatchPart, PlannedOrder
from topology.errors import Invalid, Unavailable

_MOST_GATHERING, _KEPT_FOR = 4, 60.0


class _Gathering(NamedTuple):
    total: int
    orders: list[PlannedOrder]
    expires: float


class Batches:
    def __init__(self, scheduler: Scheduler, provisioning: Provisioning) -> None:
        self._scheduler = scheduler
        self._provisioning = provisioning
        self._gathering: dict[str, _Gathering] = {}

    async def create_all(self, part: BatchPart) -> list[shapes.Service]:
        orders = (
            self._gathered(part.batch, part.total, part.services)
            if part.batch and part.total
            else part.services
        )
        return await self._provisioning.create_all(orders) if orders else []

    def _gathered(self, batch: str, total: int, more: list[PlannedOrder]) -> list[PlannedOrder]:
        now = self._scheduler.now
        self._gathering = {name: each for name, each in self._gathering.items() if each.expires > now}
        gathering = self._gathering.pop(batch, None)
        if gathering is None:
            if len(self._gathering) == _MOST_GATHERING:
                raise Unavailable(f"{_MOST_GATHERING} other batches are arriving; try again in a minute")
            gathering = _Gathering(total, [], now + _KEPT_FOR)
        gathering.orders.extend(more)
        if total != gathering.total or len(gathering.orders) > total:
            raise Invalid(f"the parts of batch {batch!r} do not add up to its total, so it is dropped")
        if len(gathering.orders) == total:
            return gathering.orders
        self._gathering[batch] = gathering
        return []
