"""A connection that neither asks nor reads is closed, so that it cannot keep others out."""

import asyncio
from time import monotonic
from typing import Any

from uvicorn.protocols.http.h11_impl import H11Protocol

PATIENCE_SECONDS = 10.0


class ImpatientProtocol(H11Protocol):
    """uvicorn's own timer runs only between requests, and any byte stops it."""

    _waiting_since = 0.0
    _unsent = 0
    _timer: asyncio.TimerHandle | None = None

    def connection_made(self, transport: Any) -> None:
        if self.limit_concurrency and len(self.connections) + 1 >= self.limit_concurrency:
            self._make_room()
        super().connection_made(transport)
        self._wait()

    def connection_lost(self, exc: Exception | None) -> None:
        if self._timer:
            self._timer.cancel()
        super().connection_lost(exc)

    def on_response_complete(self) -> None:
        self._wait()
        super().on_response_complete()

    def _is_waiting(self) -> bool:
        """For a request's headers."""
        between_requests = self.cycle is None or self.cycle.response_complete
        return between_requests and not self.transport.get_write_buffer_size()

    def _wait(self) -> None:
        if self._timer:
            self._timer.cancel()
        self._waiting_since, self._unsent = monotonic(), self.transport.get_write_buffer_size()
        self._timer = self.loop.call_later(PATIENCE_SECONDS, self._check)

    def _check(self) -> None:
        if self._is_waiting() or 0 < self._unsent == self.transport.get_write_buffer_size():
            self.transport.abort()
        else:
            self._wait()

    def _make_room(self) -> None:
        waiting = [
            each for each in self.connections if isinstance(each, ImpatientProtocol) and each._is_waiting()
        ]
        if longest := min(waiting, key=lambda each: each._waiting_since, default=None):
            self.connections.discard(longest)
            longest.transport.abort()
