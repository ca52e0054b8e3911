"""Finds fibres that are too narrow for a full-size frame, by sending large echoes.

A small echo follows each large one. If only the small one comes back, it was the size that mattered.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial

from ryu_app.base.tasks import Future, Scheduler
from ryu_app.southbound.driver import Problem
from ryu_app.southbound.openflow.probing.prober import Prober
from ryu_app.southbound.openflow.wiring import Watched, Wiring

# 1,500 bytes of payload, the client's tag and ours.
NEEDED_MTU = 1508
_HEADER = 14
_SMALL_MTU = 68
_TRIES, _PATIENCE = 3, 1.0
_AGAIN_AFTER, _WIDE_ONES_A_SECOND = 5.0, 3


@dataclass
class _Trial:
    largest: int = 0
    ended: Future[bool] = field(default_factory=Future)


class Sizing:
    """It looks at one fibre a tick at most."""

    def __init__(self, scheduler: Scheduler, wiring: Wiring, prober: Prober) -> None:
        self._scheduler = scheduler
        self._wiring = wiring
        self._prober = prober
        self._narrow: dict[Watched, int] = {}
        self._due: deque[Watched] = deque()
        self._trials: dict[Watched, _Trial] = {}

    def problems(self) -> Iterator[Problem]:
        for fibre, mtu in self._narrow.items():
            if fibre in self._wiring.fibres:
                remedy = f"raise it to {NEEDED_MTU} at both ends, as with `ip link set PORT mtu {NEEDED_MTU}`"
                yield Problem(fibre.span, f"an MTU of {mtu} drops clients' full-size frames; {remedy}")

    def add(self, fibre: Watched) -> None:
        self._due.append(fibre)

    def tick(self) -> None:
        if self._due:
            self._scheduler.spawn(self._take_turn(self._due.popleft()))

    def on_echo(self, fibre: Watched, size: int) -> None:
        if trial := self._trials.get(fibre):
            trial.largest = max(trial.largest, size - _HEADER)
            if size - _HEADER == _SMALL_MTU:
                trial.ended.resolve(True)

    async def _take_turn(self, fibre: Watched) -> None:
        if fibre not in self._wiring.fibres:
            self._narrow.pop(fibre, None)
            return
        is_wide = await self._measure(fibre) and fibre not in self._narrow
        wait = max(_AGAIN_AFTER, is_wide * len(self._wiring.fibres) / _WIDE_ONES_A_SECOND)
        self._scheduler.after(wait, partial(self.add, fibre))

    async def _measure(self, fibre: Watched) -> bool:
        """False if it could not be measured now."""
        passes, fails = _SMALL_MTU, NEEDED_MTU + 1
        # Most fibres are wide enough, or are as they were.
        guesses = [NEEDED_MTU, *(self._narrow.get(fibre, 1500) + more for more in (0, 1))]
        while fails - passes > 1:
            mtu = next((guess for guess in guesses if passes < guess < fails), (passes + fails) // 2)
            if (crossed := await self._crosses(fibre, mtu)) is None:
                return False
            passes, fails = (mtu, fails) if crossed else (passes, mtu)
        if passes < NEEDED_MTU:
            self._narrow[fibre] = passes
        else:
            self._narrow.pop(fibre, None)
        return True

    async def _crosses(self, fibre: Watched, mtu: int) -> bool | None:
        """None if that cannot be told now."""
        for _ in range(_TRIES):
            end = next(filter(self._wiring.can_probe, fibre.span), None)
            if end is None or not fibre.up:
                return None
            trial = self._trials[fibre] = _Trial()
            for size in (mtu, _SMALL_MTU):
                self._prober.send(end, echo=True, size=size + _HEADER)
            self._scheduler.after(_PATIENCE, partial(trial.ended.resolve, False))
            answered = await trial.ended
            del self._trials[fibre]
            if trial.largest >= mtu:
                return True
            if not answered:
                return None
        return False
