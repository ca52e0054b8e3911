"""Moves one switch from the rules that it holds to the rules that it should hold."""

from collections import deque
from dataclasses import dataclass, field
from typing import NamedTuple

from ryu_app.base.tasks import Future
from ryu_app.southbound.driver import Difference
from ryu_app.southbound.openflow import wire

# Our transaction ids keep their top bit set, clear of the survey's.
_FIRST_XID = 0x8000_0000


class Change(NamedTuple):
    key: wire.Key
    old: bytes | None
    new: bytes | None


@dataclass
class _Batch:
    """Messages that end in a barrier. Its reply confirms all that the switch did not refuse."""

    changes: dict[int, Change]
    barrier_xid: int
    waiters: list[Future[bool]]


@dataclass
class _Survey:
    found: wire.Table = field(default_factory=dict)
    changed_since: set[wire.Key] = field(default_factory=set)


class Tables:
    """`wanted` outlives connections. What the switch holds is known only after a survey."""

    def __init__(self) -> None:
        self.wanted: wire.Table = {}
        self.refused: dict[wire.Key, str] = {}
        self.connected = False
        self.urgent = False
        self.heard_at = 0.0
        self._held: wire.Table | None = None
        self._dirty: set[wire.Key] = set()
        self._outgoing: list[bytes] = []
        self._batches: deque[_Batch] = deque()
        self._waiters: list[Future[bool]] = []
        self._survey = _Survey()
        self._surveying = False
        self._xid = _FIRST_XID

    @property
    def waiting(self) -> bool:
        return bool(self._batches)

    @property
    def known(self) -> bool:
        return self._held is not None

    def want(self, key: wire.Key, rule: bytes | None) -> None:
        if rule is None:
            del self.wanted[key]
        else:
            self.wanted[key] = rule
        if self._held is not None:
            self._dirty.add(key)

    def send(self, message: wire.Message, xid: int = 0) -> None:
        self._outgoing.append(message.packed(xid))

    def confirmed(self) -> Future[bool]:
        """True once the switch has dealt with all that was asked so far; false if it goes away first."""
        waiter: Future[bool] = Future()
        if self.connected:
            self._waiters.append(waiter)
        else:
            waiter.resolve(False)
        return waiter

    def disconnect(self) -> None:
        waiters = [*self._waiters, *(waiter for batch in self._batches for waiter in batch.waiters)]
        self.connected = self._surveying = False
        self._held, self._survey = None, _Survey()
        for pending in (self._dirty, self._outgoing, self._batches, self._waiters, self.refused):
            pending.clear()
        for waiter in waiters:
            waiter.resolve(False)

    def flush(self, now: float) -> bytes:
        """What to send now. Changes gather while a batch is out, unless they are urgent."""
        if (self._dirty or self._waiters) and (self.urgent or not self._batches):
            if not self._batches:
                self.heard_at = now
            self._send_batch()
        self.urgent = False
        data = b"".join(self._outgoing)
        self._outgoing.clear()
        return data

    def on_barrier(self, xid: int, now: float) -> None:
        if self._batches and self._batches[0].barrier_xid == xid:
            self.heard_at = now
            for waiter in self._batches.popleft().waiters:
                waiter.resolve(True)

    def on_refusal(self, xid: int, reason: str) -> bool:
        """Take back a change that the switch refused. False if it was not ours."""
        change = next((batch.changes[xid] for batch in self._batches if xid in batch.changes), None)
        if change is None or self._held is None:
            return False
        if self._held.get(change.key) == change.new:
            _put(self._held, change.key, change.old)
            self.refused[change.key] = reason
        return True

    def begin_survey(self) -> None:
        self._survey, self._surveying = _Survey(), True
        for what in (wire.FLOW_STATS, wire.GROUP_DESC):
            self.send(wire.survey(what), wire.SURVEY_XID)

    def on_rules(self, table: wire.Table, now: float) -> None:
        self.heard_at = now
        if self._surveying:
            self._survey.found.update(table)

    def end_survey(self, repair: bool) -> Difference:
        """Compare what the switch reported with what is wanted, and with `repair` set about mending it."""
        found, held = self._survey.found, self._held or {}
        for key in self._survey.changed_since:
            _put(found, key, held.get(key))
        self._survey, self._surveying = _Survey(), False
        wrong = {key for key, _ in found.items() ^ self.wanted.items()} - self._dirty
        if repair:
            self._held = found
            self._dirty |= wrong
        missing, extra = len(wrong - found.keys()), len(wrong - self.wanted.keys())
        return Difference(missing, extra, len(wrong) - missing - extra)

    def _send_batch(self) -> None:
        # A flow needs its group to exist, and deleting a group deletes its flows. A switch may reorder
        # messages between barriers, so each stage ends in one.
        stages: tuple[list[Change], ...] = ([], [], [])
        held = self._held if self._held is not None else {}
        for key in self._dirty:
            old, new = held.get(key), self.wanted.get(key)
            self.refused.pop(key, None)
            if old != new:
                stage = 1 if isinstance(key, bytes) else 2 if new is None else 0
                stages[stage].append(Change(key, old, new))
                _put(held, key, new)
                if self._surveying:
                    self._survey.changed_since.add(key)
        self._dirty.clear()
        changes = {}
        for changes_in_stage in [changes for changes in stages if changes] or [[]]:
            for change in changes_in_stage:
                changes[self._send_numbered(wire.change(*change))] = change
            barrier_xid = self._send_numbered(wire.BARRIER)
        self._batches.append(_Batch(changes, barrier_xid, self._waiters))
        self._waiters = []

    def _send_numbered(self, message: wire.Message) -> int:
        self._xid = (self._xid + 1) & 0xFFFF_FFFF | _FIRST_XID
        self.send(message, self._xid)
        return self._xid


def _put(table: wire.Table, key: wire.Key, rule: bytes | None) -> None:
    if rule is None:
        table.pop(key, None)
    else:
        table[key] = rule
