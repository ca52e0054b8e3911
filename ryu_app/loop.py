"""The one writer: a thread that feeds control its events and carries out its effects.

Whatever can wait on something (a switch, the disk, a worker, a client) has a thread of its own.
"""

import logging
import time
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any

from ryu_app import runtime
from ryu_app.control.controller import Controller
from ryu_app.control.effects import Effects, Lane, Respond
from ryu_app.runtime import hub
from ryu_app.store import Store
from ryu_app.tasks import Future
from ryu_app.worker import Worker
from topology.errors import TwinlightError, Unavailable

# Requests run for this long at a stretch; then news from the switches goes first.
_SLICE = 0.002
# A longer stall of this process does not count as time, or it would look like the switches' silence.
_LONGEST_STEP = 0.5
_log = logging.getLogger(__name__)


class _Errand:
    """A thread that does what it is given, in order."""

    def __init__(self) -> None:
        self._queue = hub.Queue()
        hub.spawn(self._run)

    def put(self, action: Callable[[], object] | None) -> None:
        """None ends the thread."""
        self._queue.put(action)

    def _run(self) -> None:
        while action := self._queue.get():
            action()


class Loop:
    def __init__(self, controller: Controller, store: Store) -> None:
        self.publish: Callable[[list[dict[str, Any]]], None] = lambda events: None
        self._controller = controller
        self._store = store
        self._inbox: deque[Callable[[], None]] = deque()
        self._bell = hub.Queue()
        self._switches: dict[int, tuple[Any, _Errand]] = {}
        self._disk = _Errand()
        self._lanes: dict[Lane, tuple[Worker, _Errand]] = {}
        self._now, self._read_at = 0.0, time.monotonic()

    def connected(self, datapath: Any) -> None:
        self._post(partial(self._on_connect, datapath))

    def disconnected(self, datapath: Any) -> None:
        self._post(partial(self._on_disconnect, datapath))

    def received(self, datapath: Any, raw: bytes) -> None:
        self._post(partial(self._on_message, datapath, raw))

    def called(self, method: str, params: object, respond: Respond) -> None:
        self._post(partial(self._controller.on_call, method, params, respond))

    def run(self) -> None:
        worker, errand = self._lane("repair")
        errand.put(worker.start)
        while True:
            try:
                self._turn()
            except Exception:
                _log.exception("the control loop failed on an event")

    def _turn(self) -> None:
        scheduler = self._controller.scheduler
        self._wait(scheduler.idle_for())
        self._advance_clock()
        for _ in range(len(self._inbox)):
            self._inbox.popleft()()
        self._carry_out(self._controller.take_effects())
        deadline = time.monotonic() + _SLICE
        while scheduler.step() and time.monotonic() < deadline:
            pass
        self._carry_out(self._controller.take_effects())

    def _wait(self, seconds: float) -> None:
        if seconds == 0 or self._inbox:
            hub.sleep(0)
            return
        try:
            self._bell.get(timeout=min(seconds, _LONGEST_STEP))
        except hub.QueueEmpty:
            return

    def _advance_clock(self) -> None:
        last, self._read_at = self._read_at, time.monotonic()
        self._now += min(self._read_at - last, _LONGEST_STEP)
        self._controller.scheduler.advance(self._now)

    def _post(self, action: Callable[[], None]) -> None:
        self._inbox.append(action)
        if self._bell.empty():
            self._bell.put(None)

    def _carry_out(self, effects: Effects) -> None:
        for dpid in effects.hang_ups:
            _log.warning("switch %x does not answer: dropping its connection", dpid)
            self._hang_up(dpid)
        for dpid, data in effects.messages.items():
            datapath, sender = self._switches[dpid]
            sender.put(partial(datapath.send, data))
        for write in effects.writes:
            self._delegate(
                self._disk, partial(runtime.blocking, self._store.write, write.records), write.done
            )
        for job in effects.jobs:
            worker, errand = self._lane(job.lane)
            self._delegate(errand, partial(worker.call, job.function, job.arguments), job.done)
        if effects.events:
            self.publish(effects.events)
        for respond, result, error in effects.responses:
            respond(result, error)

    def _delegate(self, errand: _Errand, work: Callable[[], Any], done: Future[Any]) -> None:
        def action() -> None:
            try:
                self._post(partial(done.resolve, work()))
            except TwinlightError as error:
                self._post(partial(done.fail, error))
            except Exception as error:
                _log.exception("a background task failed")
                self._post(partial(done.fail, Unavailable(f"the controller failed: {error!r}")))

        errand.put(action)

    def _lane(self, lane: Lane) -> tuple[Worker, _Errand]:
        if lane not in self._lanes:
            self._lanes[lane] = Worker(), _Errand()
        return self._lanes[lane]

    def _on_connect(self, datapath: Any) -> None:
        self._hang_up(datapath.id)
        self._switches[datapath.id] = datapath, _Errand()
        self._controller.on_connect(datapath.id)

    def _on_disconnect(self, datapath: Any) -> None:
        if self._is_current(datapath):
            self._hang_up(datapath.id)
            self._controller.on_disconnect(datapath.id)

    def _on_message(self, datapath: Any, raw: bytes) -> None:
        if self._is_current(datapath):
            self._controller.on_message(datapath.id, raw)

    def _is_current(self, datapath: Any) -> bool:
        return datapath.id in self._switches and self._switches[datapath.id][0] is datapath

    def _hang_up(self, dpid: int) -> None:
        if dpid in self._switches:
            datapath, sender = self._switches.pop(dpid)
            runtime.hang_up(datapath)
            # os-ken's sending thread ends only when it is told to.
            sender.put(partial(datapath.send, b"", True))
            sender.put(None)
