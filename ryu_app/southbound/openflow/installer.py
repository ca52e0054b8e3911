"""The one way that rules reach switches: say who wants which rules, then wait for confirmation."""

import logging
from collections import defaultdict
from collections.abc import Hashable, Iterable

from ryu_app.base.tasks import Future, Lock, Scheduler
from ryu_app.southbound.driver import Difference
from ryu_app.southbound.openflow import replies, wire
from ryu_app.southbound.openflow.rules import Rules
from ryu_app.southbound.openflow.tables import Tables

SWITCH_TIMEOUT = 5.0
_RETRY_AFTER = 2.0
_log = logging.getLogger(__name__)


class Installer:
    def __init__(self, scheduler: Scheduler) -> None:
        self._scheduler = scheduler
        self._tables: dict[int, Tables] = defaultdict(Tables)
        self._owned: dict[Hashable, Rules] = {}
        self._touched: set[int] = set()
        self._surveys: dict[int, Lock] = defaultdict(Lock)
        self._retrying: set[int] = set()

    def assign(self, owner: Hashable, rules: Rules, urgent: bool = False) -> None:
        """Replace the rules that `owner` wants. No two owners may want the same key."""
        before = self._owned.pop(owner, {})
        if rules:
            self._owned[owner] = rules
        for dpid in before.keys() | rules.keys():
            old, new = before.get(dpid, {}), rules.get(dpid, {})
            if old == new:
                continue
            tables = self._touch(dpid, urgent)
            for key in old.keys() - new.keys():
                tables.want(key, None)
            for key, rule in new.items():
                if old.get(key) != rule:
                    tables.want(key, rule)

    def send(self, dpid: int, message: wire.Message, xid: int = 0) -> None:
        if self._tables[dpid].connected:
            self._touch(dpid).send(message, xid)

    def confirmed(self, dpid: int, urgent: bool = False) -> Future[bool]:
        return self._touch(dpid, urgent).confirmed()

    async def settled(self, dpids: Iterable[int]) -> set[int]:
        """Wait for these switches to confirm. Returns those that are away, or went away first."""
        waiters = {dpid: self.confirmed(dpid) if self._tables[dpid].known else None for dpid in dpids}
        return {dpid for dpid, waiter in waiters.items() if not (waiter and await waiter)}

    async def faults(self, *owners: Hashable) -> dict[int, str]:
        """Wait for the owners' rules to be in place. Says what went wrong at each switch where they are not."""
        away = await self.settled({dpid for owner in owners for dpid in self._owned.get(owner, {})})
        faults = dict.fromkeys(away, "did not confirm its rules in time, or is away")
        for owner in owners:
            for dpid, table in self._owned.get(owner, {}).items():
                refused = self._tables[dpid].refused
                for key in refused.keys() & table.keys():
                    faults[dpid] = f"refused a rule: {refused[key]}"
        return faults

    async def survey(self, dpid: int, repair: bool) -> Difference | None:
        """Read a switch's tables and compare them with what is wanted. None if the switch is away."""
        async with self._surveys[dpid]:
            tables = self._tables[dpid]
            if not tables.connected:
                return None
            # Ends at the barrier itself: by the time that this task resumes, the connection may be another.
            result: Future[Difference | None] = Future()
            tables.begin_survey()
            self.confirmed(dpid, urgent=True).then(
                lambda: result.resolve(self._touch(dpid).end_survey(repair) if tables.connected else None)
            )
            return await result

    def connect(self, dpid: int) -> None:
        self._tables[dpid].connected = True

    def disconnect(self, dpid: int) -> None:
        self._tables[dpid].disconnect()

    def on_reply(self, dpid: int, reply: replies.Barrier | replies.Refusal | replies.Rules) -> None:
        tables = self._touch(dpid)
        if isinstance(reply, replies.Barrier):
            tables.on_barrier(reply.xid, self._scheduler.now)
        elif isinstance(reply, replies.Rules):
            tables.on_rules(reply.table, self._scheduler.now)
        elif tables.on_refusal(reply.xid, reply.reason) and dpid not in self._retrying:
            _log.warning("switch %x refused a rule: %s", dpid, reply.reason)
            self._retrying.add(dpid)
            self._scheduler.spawn(self._retry(dpid))

    def unresponsive(self) -> list[int]:
        """The switches that have owed a reply for too long. Idle ones are asked for one."""
        silent = []
        for dpid, tables in self._tables.items():
            quiet_for = self._scheduler.now - tables.heard_at
            if tables.waiting and quiet_for > SWITCH_TIMEOUT:
                silent.append(dpid)
            elif tables.connected and not tables.waiting and quiet_for > SWITCH_TIMEOUT / 2:
                self.confirmed(dpid)
        return silent

    def flush(self) -> dict[int, bytes]:
        touched, self._touched = self._touched, set()
        return {dpid: data for dpid in touched if (data := self._tables[dpid].flush(self._scheduler.now))}

    def _touch(self, dpid: int, urgent: bool = False) -> Tables:
        self._touched.add(dpid)
        tables = self._tables[dpid]
        tables.urgent |= urgent
        return tables

    async def _retry(self, dpid: int) -> None:
        await self._scheduler.sleep(_RETRY_AFTER)
        self._retrying.discard(dpid)
        await self.survey(dpid, repair=True)
