"""The one writer: a thread that feeds control its events and carries out its effects.

Whatever can wait on something (a switch, the disk, a worker, a client) has a thread of its own.
"""

import logging
import time
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any

from ryu_app.base import runtime
from ryu_app.base.runtime import Errand, hub
from ryu_app.base.tasks import Future
from ryu_app.control.effects import Queue
from ryu_app.process.duty import Duty
from ryu_app.process.worker import Worker
from topology.errors import TwinlightError, Unavailable

# Requests run for this long at a stretch; then news from the switches goes first.
_SLICE = 0.002
# A longer stall of this process does not count as time, or it would look like the switches' silence.
_LONGEST_STEP = 0.5
_log = logging.getLogger(__name__)


class Inbox:
    """How other threads have something done on the loop."""

    def __init__(self) -> None:
        self._actions: deque[Callable[[], None]] = deque()
        self._bell = hub.Queue()

    def post(self, action: Callable[[], None]) -> None:
        self._actions.append(action)
        if self._bell.empty():
            self._bell.put(None)

    def wait(self, seconds: float) -> None:
        if seconds == 0 or self._actions:
            hub.sleep(0)
            return
        try:
            self._bell.get(timeout=seconds)
        except hub.QueueEmpty:
            return

    def run_all(self) -> None:
        for _ in range(len(self._actions)):
            self._actions.popleft()()


class Loop:
    """`flush` sends the driver's messages, and each of `listeners` is given the events."""

    def __init__(
        self,
        inbox: Inbox,
        duty: Duty,
        flush: Callable[[], None],
        listeners: list[Callable[[list[dict[str, Any]]], None]],
    ) -> None:
        self._inbox = inbox
        self._duty = duty
        self._flush = flush
        self._listeners = listeners
        self._disk = Errand()
        self._workers: dict[Queue, tuple[Worker, Errand]] = {}
        self._read_at = time.monotonic()

    def run(self) -> None:
        queues: list[Queue] = ["repair"]
        if election := self._duty.election:
            election.start(runtime.from_any_thread(partial(self._inbox.post, self._duty.on_turn)))
            # The first request after a takeover is not to wait for a process to start.
            queues.append("request")
        for worker, errand in map(self._worker, queues):
            errand.put(worker.start)
        while True:
            try:
                self._turn()
            except Exception:
                _log.exception("the control loop failed on an event")

    def _turn(self) -> None:
        duty = self._duty
        self._inbox.wait(min(duty.scheduler.idle_for(), _LONGEST_STEP))
        self._advance_clock()
        duty.on_turn()
        self._inbox.run_all()
        self._carry_out_effects()
        deadline = time.monotonic() + _SLICE
        while duty.scheduler.step() and time.monotonic() < deadline:
            pass
        self._carry_out_effects()

    def _advance_clock(self) -> None:
        last, self._read_at = self._read_at, time.monotonic()
        scheduler = self._duty.scheduler
        scheduler.advance(scheduler.now + min(self._read_at - last, _LONGEST_STEP))

    def _carry_out_effects(self) -> None:
        self._flush()
        effects = self._duty.controller.take_effects()
        for write in effects.writes:
            self._delegate(
                self._disk, partial(runtime.blocking, self._duty.store.write, write.batch), write.done
            )
        for place in effects.copies:
            self._delegate(self._disk, partial(runtime.blocking, self._duty.store.keep_copy), place)
        for job in effects.jobs:
            worker, errand = self._worker(job.queue)
            self._delegate(errand, partial(worker.call, job.function, job.arguments, job.seconds), job.done)
        for listener in self._listeners if effects.events else ():
            listener(effects.events)
        for respond, result, error in effects.responses:
            respond(result, error)

    def _delegate(self, errand: Errand, work: Callable[[], Any], done: Future[Any]) -> None:
        post = self._inbox.post

        def action() -> None:
            try:
                post(partial(done.resolve, work()))
            except TwinlightError as error:
                post(partial(done.fail, error))
            except Exception as error:
                _log.exception("a background task failed")
                post(partial(done.fail, Unavailable(f"the controller failed: {error!r}")))

        errand.put(action)

    def _worker(self, queue: Queue) -> tuple[Worker, Errand]:
        if queue not in self._workers:
            self._workers[queue] = Worker(), Errand()
        return self._workers[queue]
