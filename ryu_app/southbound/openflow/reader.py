"""Requests that have a reply. A reply counts only if all of it came, and made sense."""

import itertools
import random
import struct
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from ryu_app.base.tasks import Future, Scheduler
from ryu_app.southbound.openflow import replies, wire
from ryu_app.southbound.openflow.installer import SWITCH_TIMEOUT, Installer

Failure = str | None


class _Reading(NamedTuple):
    take: Callable[[bytes], object]
    done: Future[Failure]


class Reader:
    def __init__(self, scheduler: Scheduler, installer: Installer) -> None:
        self._scheduler = scheduler
        self._installer = installer
        self._readings: dict[int, dict[int, _Reading]] = {}
        # A connection outlives a deposed controller's driver, and may still bring replies to that.
        self._numbers = itertools.count(random.getrandbits(16))

    def read(self, dpid: int, what: int, take: Callable[[bytes], object]) -> Future[Failure]:
        """Give `take` the body of each part. The result is why the reading failed, or None."""
        return self.ask(dpid, wire.read(what), take)

    def ask(self, dpid: int, request: wire.Message, take: Callable[[bytes], object]) -> Future[Failure]:
        done: Future[Failure] = Future()
        if dpid in self._readings:
            xid = wire.READING << 16 | next(self._numbers) & 0xFFFF
            self._readings[dpid][xid] = _Reading(take, done)
            self._installer.send(dpid, request, xid)
            self._scheduler.after(SWITCH_TIMEOUT, partial(self._on_deadline, dpid, xid))
        else:
            done.resolve("it is away")
        return done

    def on_connect(self, dpid: int) -> None:
        self._readings[dpid] = {}

    def on_disconnect(self, dpid: int) -> None:
        for reading in self._readings.pop(dpid).values():
            reading.done.resolve("it is away")

    def on_reply(self, dpid: int, reply: replies.Part | replies.Error) -> None:
        if (reading := self._readings[dpid].get(reply.xid)) is None:
            return
        if isinstance(reply, replies.Error):
            self._end(dpid, reply.xid, reply.reason)
            return
        self._installer.tables[dpid].heard_at = self._scheduler.now
        try:
            reading.take(reply.body)
        except (ValueError, IndexError, struct.error):
            self._end(dpid, reply.xid, "its reply is malformed")
        else:
            if not reply.more:
                self._end(dpid, reply.xid, None)

    def _on_deadline(self, dpid: int, xid: int) -> None:
        """A slow switch may take its time, so the deadline runs from its answer to a later barrier."""
        if xid in self._readings.get(dpid, ()):
            give_up = partial(self._end, dpid, xid, "it does not reply")
            self._installer.confirmed(dpid).then(partial(self._scheduler.after, 1.0, give_up))

    def _end(self, dpid: int, xid: int, failure: Failure) -> None:
        if reading := self._readings.get(dpid, {}).pop(xid, None):
            reading.done.resolve(failure)
