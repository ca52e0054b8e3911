"""Decides when each service that is short of something gets its turn to be mended."""

import logging
from functools import partial

from ryu_app.control.core import Core
from ryu_app.control.remedies import Remedies
from ryu_app.control.service import Service
from topology.errors import TwinlightError

# Traffic that has a path can wait: for the other fibres of one failure to show, and for the switches to finish
# the failover. Pacing keeps new backups from crowding the switches while they forward.
_HOLD_OFF, _PACE = 0.1, 0.005
_RETRY_AFTER = 1.0
_log = logging.getLogger(__name__)


class Healing:
    def __init__(self, core: Core, remedies: Remedies) -> None:
        self._core = core
        self._remedies = remedies
        self._wanting: dict[Service, None] = {}
        self._queue: dict[Service, None] = {}
        self._started: set[Service] = set()
        self._reverting: set[Service] = set()
        self._running = self._circumstances_changed = False

    def attend(self, service: Service) -> None:
        if service.stage != "live" or not self._remedies.is_wanting(service):
            self._wanting.pop(service, None)
            return
        self._wanting[service] = None
        if service.state == "down" and self._core.opened.done:
            self._start(service)
        else:
            self._queue[service] = None
            self._wake()

    def try_again(self) -> None:
        """Channels, fibres or switches have come free."""
        if self._wanting:
            self._circumstances_changed = True
            self._wake()

    def _wake(self) -> None:
        if not self._running:
            self._running = True
            self._core.scheduler.spawn(self._work_through())

    async def _work_through(self) -> None:
        await self._core.opened
        while self._queue or self._circumstances_changed:
            await self._core.scheduler.sleep(_HOLD_OFF)
            if self._circumstances_changed:
                self._circumstances_changed = False
                self._queue |= self._wanting
            queue, self._queue = self._queue, {}
            for service in sorted(queue, key=lambda service: service.state != "down"):
                self._start(service)
                await self._core.scheduler.sleep(_PACE)
        self._running = False

    def _start(self, service: Service) -> None:
        if service not in self._started:
            self._started.add(service)
            self._core.scheduler.spawn(self._heal(service))

    async def _heal(self, service: Service) -> None:
        async with self._core.ledger.turn(service.name):
            self._started.discard(service)
            try:
                while service.stage == "live" and await self._remedies.apply_one(service):
                    pass
            except TwinlightError as error:
                _log.info("service %r is not mended yet: %s", service.name, error.message)
                self._core.scheduler.after(_RETRY_AFTER, partial(self.attend, service))
        if service.stage != "live" or not self._remedies.is_wanting(service):
            self._wanting.pop(service, None)
        elif (wait := self._remedies.wait_to_revert(service)) and service not in self._reverting:
            self._reverting.add(service)
            self._core.scheduler.after(wait, partial(self._on_revert_time, service))

    def _on_revert_time(self, service: Service) -> None:
        self._reverting.discard(service)
        self.attend(service)
