"""One direction of a numbered stream: what to send, and an account of what arrives. It does no I/O."""

from collections.abc import Sequence
from dataclasses import dataclass

from emulation.testbed.frames import Place, numbered_frame

_TIMED_FRAMES = 5_000


@dataclass(frozen=True, slots=True)
class Report:
    """What became of a stream's frames. `longest_gap` and `silence` are seconds.

    While the stream runs, `lost` counts only frames that a later one has overtaken.
    """

    sent: int
    received: int
    lost: int
    duplicates: int
    strays: int
    longest_gap: float
    silence: float


class Flow:
    """Frames take the `vlans` in turn, so that one flow can watch many services."""

    def __init__(
        self, identity: int, source: Place, target: Place, vlans: Sequence[int | None], size: int, now: float
    ) -> None:
        self._identity, self._vlans, self._size = identity, vlans, size
        self.source, self._target = source, target
        self.stopped: float | None = None
        self._next = 0
        self._last_arrival = now
        self.reset(now)

    def reset(self, now: float) -> None:
        """Count only the frames sent from now on."""
        self._first = self._awaited = self._next
        self._arrived = bytearray()
        self.arrivals: dict[int, float] = {}  # when each of the first frames arrived, by its place
        self._received = self._duplicates = self._strays = 0
        self._longest_gap = 0.0
        self._since = now

    def next_frame(self) -> bytes:
        self._arrived.append(False)
        self._next += 1
        return self._frame(self._next - 1)

    def _frame(self, number: int) -> bytes:
        return numbered_frame(self._identity, number, self._vlans[number % len(self._vlans)], self._size)

    def arrive(self, place: Place, number: int, data: bytes, now: float) -> bool:
        """Take note of a frame. False if it is a stray: at the wrong port, or changed on the way."""
        if place != self._target or data != self._frame(number) or number >= self._next:
            self._strays += 1
            return False
        self._longest_gap = max(self._longest_gap, self._silence(now))
        self._last_arrival = now
        if number < self._first:
            return True
        if self._arrived[number - self._first]:
            self._duplicates += 1
        else:
            self._arrived[number - self._first] = True
            self._received += 1
            self._awaited = max(self._awaited, number + 1)
            if number - self._first < _TIMED_FRAMES:
                self.arrivals[number - self._first] = now
        return True

    def _silence(self, now: float) -> float:
        return now - max(self._last_arrival, self._since)

    @property
    def drained(self) -> bool:
        """Whether the last frame sent has arrived."""
        return self._awaited == self._next

    def report(self, now: float) -> Report:
        sent = self._next - self._first
        silence = 0.0 if self.drained else max(0.0, self._silence(self.stopped or now))
        return Report(
            sent=sent,
            received=self._received,
            lost=(sent if self.stopped else self._awaited - self._first) - self._received,
            duplicates=self._duplicates,
            strays=self._strays,
            longest_gap=max(self._longest_gap, silence),
            silence=silence,
        )
