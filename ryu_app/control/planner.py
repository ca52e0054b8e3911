"""Routing, kept off the loop unless it is sure to be brief.

What these methods return has been checked against the reservations as they stand at that moment, so the
caller must reserve it before its next `await`.
"""

from collections import defaultdict
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any, TypeVar

from ryu_app.control.effects import Job, Lane, Outbox
from ryu_app.control.metrics import Metrics
from ryu_app.control.spectrum import Spectrum
from ryu_app.tasks import Future, Lock
from topology.answer import Answer
from topology.checker import check_answer
from topology.errors import Conflict, Unavailable
from topology.request import Request
from topology.reservations import Reservations
from topology.routing import Limits, refit, route, route_briefly

T = TypeVar("T")
_TRIES = 3


class Planner:
    def __init__(self, outbox: Outbox, spectrum: Spectrum, metrics: Metrics, limits: Limits) -> None:
        self.limits = limits
        self._outbox = outbox
        self._spectrum = spectrum
        self._metrics = metrics
        self._lanes: dict[Lane, Lock] = defaultdict(Lock)
        # Held while a worker plans, so that a stream of creates cannot keep taking the channels that it picks.
        self._stillness = Lock()

    async def preview(self, request: Request) -> Answer:
        """An answer that nobody will reserve."""
        answer = route_briefly(self._spectrum.reservations, request, self.limits)
        if answer is None:
            async with self._lanes[lane := _lane_for(request)]:
                answer = await self._job(lane, route, self._spectrum.reservations.copy(), request)
        self._metrics.compute.observe(answer.seconds)
        return answer

    async def answer(self, request: Request) -> Answer:
        async with self._stillness:
            answer = route_briefly(self._spectrum.reservations, request, self.limits)
        if answer is None:
            answer = await self._from_worker(request)
        self._metrics.compute.observe(answer.seconds)
        if answer.primary:
            check_answer(self._spectrum.reservations, request, answer)
        return answer

    async def repair(self, function: Callable[..., T], arguments: Callable[[], tuple[Any, ...]]) -> T:
        """`function(*arguments(), limits)` in a worker, while no new service is routed. The caller checks it."""
        async with self._lanes["repair"], self._stillness:
            network = self._spectrum.network
            result = await self._job("repair", function, *arguments())
        if network is not self._spectrum.network:
            raise Unavailable("the topology changed while a route was being computed")
        return result

    async def _from_worker(self, request: Request) -> Answer:
        lane = _lane_for(request)
        async with self._lanes[lane]:
            for attempt in range(_TRIES):
                async with self._stillness if attempt and lane != "long" else nullcontext():
                    before = self._spectrum.reservations.copy()
                    answer = await self._job(lane, route, before, request)
                now = self._spectrum.reservations
                if not answer.primary:
                    return answer
                if before.network is now.network and (fitted := _fitted(now, request, answer)):
                    return fitted
        raise Unavailable(f"the network changed under this request {_TRIES} times while it was computed")

    def _job(self, lane: Lane, function: Callable[..., T], *arguments: Any) -> Future[T]:
        done: Future[T] = Future()
        self._outbox.effects.jobs.append(Job(lane, function, (*arguments, self.limits), done))
        return done


def _lane_for(request: Request) -> Lane:
    return "long" if request.algorithm == "ilp" else "request"


def _fitted(reservations: Reservations, request: Request, answer: Answer) -> Answer | None:
    try:
        check_answer(reservations, request, answer)
    except Conflict:
        return refit(reservations, request, answer)
    return answer
