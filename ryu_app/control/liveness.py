"""Finds fibres that drop everything without a port going down, and so also dead switches.

An echo counts as lost only once its switch has answered a barrier sent after it. A busy machine, or a lost
control connection, delays that answer too, and so raises no alarm.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

from ryu_app.control.inventory import Inventory, Link
from ryu_app.control.prober import Prober
from ryu_app.openflow.installer import Installer
from ryu_app.openflow.rules import End
from ryu_app.tasks import Future

_ECHO_EVERY = 0.2
_OVERDUE_AFTER = 0.08
_DOWN_AFTER = 0.5
_LEAST_LOST = 6


@dataclass
class _Doubt:
    """An echo has not come back yet."""

    since: float
    lost: int = 0
    barriers: dict[End, Future[bool]] = field(default_factory=dict)


class Liveness:
    def __init__(
        self, inventory: Inventory, installer: Installer, prober: Prober, on_silence: Callable[[Link], None]
    ) -> None:
        self._inventory = inventory
        self._installer = installer
        self._prober = prober
        self._on_silence = on_silence
        self._doubts: dict[Link, _Doubt] = {}
        self._rota: list[Link] = []

    def tick(self, now: float, tick: float, most_a_second: float) -> None:
        for link, doubt in list(self._doubts.items()):
            if not link.up or link not in self._inventory.links or not self._probing_ends(link):
                del self._doubts[link]
            elif now - doubt.since >= _OVERDUE_AFTER:
                self._insist(link, doubt, now)
        links = self._inventory.links
        self._rota = self._rota or list(links)
        # A share of the fibres on each tick keeps the load even, and bounded on a large network.
        share = int(min(len(links) / _ECHO_EVERY, most_a_second) * tick) + 1
        due, self._rota = self._rota[:share], self._rota[share:]
        for link in due:
            if link.up and link in links and link not in self._doubts and (ends := self._probing_ends(link)):
                self._doubts[link] = _Doubt(now)
                self._prober.send(ends[0], echo=True)

    def on_echo(self, link: Link) -> None:
        self._doubts.pop(link, None)

    def _insist(self, link: Link, doubt: _Doubt, now: float) -> None:
        for end in self._probing_ends(link):
            barrier = doubt.barriers.get(end)
            if barrier and not barrier.done:
                continue
            doubt.lost += barrier is not None
            self._prober.send(end, echo=True)
            doubt.barriers[end] = self._installer.confirmed(end.dpid, urgent=True)
        if doubt.lost >= _LEAST_LOST and now - doubt.since >= _DOWN_AFTER:
            del self._doubts[link]
            self._on_silence(link)

    def _probing_ends(self, link: Link) -> list[End]:
        return [end for end in link.ends if self._inventory.switches[end.dpid].synced]
