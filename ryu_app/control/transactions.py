"""Gathers changes into transactions, one at a time.

Every transaction holds all that has changed since the last good one, so the store always holds a state that
the controller really was in: never two services on one channel.
"""

from collections.abc import Callable

from ryu_app.base.tasks import Future, Scheduler
from ryu_app.control.effects import Outbox, Write
from ryu_app.store.records import Kind, Record
from topology.errors import TwinlightError

_RETRY_AFTER = 1.0


class Transactions:
    def __init__(self, scheduler: Scheduler, outbox: Outbox) -> None:
        self.fault: str | None = None
        self._scheduler = scheduler
        self._outbox = outbox
        self._changed: dict[tuple[Kind, str], Callable[[], Record | None]] = {}
        self._next: Future[None] = Future()
        self._last: Future[None] = Future()
        self._last.resolve(None)
        self._writing = False

    def save(self, kind: Kind, key: str, record: Callable[[], Record | None]) -> Future[None]:
        """Store what `record` returns when the transaction starts. Await the result to know that it is safe."""
        self._changed[kind, key] = record
        self._start()
        return self._next

    async def all_saved(self) -> None:
        await (self._next if self._changed else self._last)

    def keep_copy(self) -> Future[str]:
        self._outbox.effects.copies.append(place := Future[str]())
        return place

    def _start(self) -> None:
        if self._changed and not self._writing:
            self._writing = True
            self._scheduler.spawn(self._write())

    async def _write(self) -> None:
        changed, self._changed = self._changed, {}
        done = self._last = self._next
        self._next = Future()
        self._outbox.effects.writes.append(Write({key: record() for key, record in changed.items()}, done))
        try:
            await done
        except TwinlightError as error:
            self.fault = error.message
            # Those who waited must first take back what they asked for, or the next try would store it.
            await self._scheduler.sleep(_RETRY_AFTER)
            self._changed = changed | self._changed
        else:
            self.fault = None
        self._writing = False
        self._start()
