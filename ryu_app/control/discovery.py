"""Finds fibres with hellos, and keeps track of whether they are up."""

from collections.abc import Callable
from itertools import filterfalse, islice

from ryu_app.control.core import Core
from ryu_app.control.inventory import Link
from ryu_app.control.liveness import Liveness
from ryu_app.control.pacing import Pacing
from ryu_app.control.prober import Prober
from ryu_app.openflow.probes import Probe
from ryu_app.openflow.rules import End

TICK = 0.05
# A port is greeted often when it is new or is a silent fibre's, and seldom after that.
_EAGER_EVERY, _EAGER_FOR, _IDLE_EVERY = 0.2, 1.0, 2.0
_MOST_IDLE_A_SECOND = 100


class Discovery:
    def __init__(self, core: Core, prober: Prober, on_change: Callable[[Link], None]) -> None:
        self.changed_at = 0.0
        self.miswired: dict[End, str] = {}
        self._core = core
        self._inventory = core.inventory
        self._prober = prober
        self._on_change = on_change
        self._liveness = Liveness(core.inventory, core.installer, prober, self._on_silence)
        self._pacing = Pacing(core.inventory, core.installer)
        self._ungreeted: dict[End, None] = {}
        self._came_up: dict[End, float] = {}
        self._next_hello: dict[End, float] = {}
        self._challenges: dict[End, tuple[End, float]] = {}

    def tick(self) -> None:
        self._pacing.tick()
        self._liveness.tick(self._core.scheduler.now, TICK, self._pacing.rate)
        allowance = int(self._pacing.rate * TICK)
        first = list(islice(self._ungreeted, allowance))
        for end in first:
            # The network is not ready while a fibre may be waiting to be found.
            self.changed_at = self._core.scheduler.now
            self._on_port_up(end)
        for end in self._due()[: allowance - len(first)]:
            link = self._inventory.link_at.get(end)
            if (link and link.up) or not self._is_up(end):
                del self._next_hello[end]
            else:
                self._greet(end)

    def on_switch_synced(self, dpid: int) -> None:
        """Known fibres are greeted too: they may have been rewired meanwhile."""
        for port in sorted(self._inventory.switches[dpid].ports):
            self._came_up[End(dpid, port)] = self._core.scheduler.now
            self._ungreeted[End(dpid, port)] = None

    def on_port(self, end: End, up: bool | None) -> None:
        """A port is up, down, or (None) gone."""
        ports = self._inventory.switches[end.dpid].ports
        was_up = ports.pop(end.port, None)
        if up is not None:
            ports[end.port] = up
        if up and not was_up:
            self._on_port_up(end)
        if up:
            return
        self.miswired.pop(end, None)
        if link := self._inventory.link_at.get(end):
            self._set(link, False, f"port {end.port} of {self._inventory.name_of(end.dpid)} is down")
            if up is None:
                self._core.scheduler.after(0, lambda: self.forget(link))

    def on_frame(self, at: End, frame: bytes) -> None:
        link = self._inventory.link_at.get(at)
        probe = self._prober.receive(at, frame, on_fibre=bool(link and link.up))
        if probe and not probe.echo:
            self._on_hello(at, probe)
        elif probe and link and probe.sender == at:
            self._liveness.on_echo(link)

    def age_of_newest_port(self, dpid: int) -> float:
        """A port that has just come up may yet prove to be a fibre's."""
        ends = (End(dpid, port) for port in self._inventory.client_ports(self._inventory.switches[dpid]))
        return self._core.scheduler.now - max((self._came_up.get(end, 0.0) for end in ends), default=0.0)

    def forget(self, link: Link) -> None:
        """Drop a fibre that no longer exists, unless a service still holds it."""
        if link in self._inventory.links and not self._core.ledger.paths_on(link):
            self._inventory.remove_link(link)
            self._announce("fibre_removed", link, "is gone")

    def _due(self) -> list[End]:
        """The ports to greet again, the most pressing first."""
        now = self._core.scheduler.now
        due = sorted(
            (end for end, at in self._next_hello.items() if at <= now), key=self._next_hello.__getitem__
        )
        idle = islice(filterfalse(self._is_eager, due), int(_MOST_IDLE_A_SECOND * TICK))
        return [*filter(self._is_eager, due), *idle]

    def _on_port_up(self, end: End) -> None:
        self._ungreeted.pop(end, None)
        self._came_up[end] = self._core.scheduler.now
        self._greet(end)

    def _is_eager(self, end: End) -> bool:
        age = self._core.scheduler.now - self._came_up.get(end, 0.0)
        return end in self._inventory.link_at or age < _EAGER_FOR

    def _greet(self, end: End) -> None:
        now = self._core.scheduler.now
        self._next_hello[end] = now + (_EAGER_EVERY if self._is_eager(end) else _IDLE_EVERY)
        if self._is_up(end) and not self._core.ledger.has_clients(end):
            self._prober.send(end, echo=False)

    def _on_hello(self, at: End, hello: Probe) -> None:
        sender = hello.sender
        if sender.dpid == at.dpid or not (self._is_up(at) and self._is_up(sender)):
            return
        link = self._inventory.link_at.get(at)
        if link and link.up and sender in link.ends:
            return
        if self._core.ledger.has_clients(at) or self._core.ledger.has_clients(sender):
            self.miswired[at] = "is a service's client port, but leads to another switch"
            return
        # A recorded hello can be played back into another port. So the port that heard it must answer, and
        # a hello that was sent after that hearing must make the way back.
        peer, asked_at = self._challenges.get(sender, (None, 0.0))
        if peer == at and hello.sent_at >= asked_at > self._core.scheduler.now - _EAGER_FOR:
            del self._challenges[sender]
            self._join(at, sender)
        else:
            self._challenges[at] = (sender, self._core.scheduler.now)
            self._prober.send(at, echo=False)

    def _join(self, one: End, other: End) -> None:
        link_at = self._inventory.link_at
        for old in {link_at[end] for end in (one, other) if end in link_at}:
            if set(old.ends) == {one, other}:
                self._set(old, True, "probes cross it")
                return
            self._set(old, False, "it was rewired")
            self.forget(old)
        for end in (one, other):
            if end in link_at:
                self.miswired[end] = f"was rewired while services hold fibre {link_at[end].fibre.name}"
                return
            self.miswired.pop(end, None)
        link = self._inventory.add_link(one, other)
        self.changed_at = link.changed_at = self._core.scheduler.now
        self._announce("fibre_added", link, "was discovered")
        self._on_change(link)

    def _on_silence(self, link: Link) -> None:
        self._set(link, False, "probes do not cross it")

    def _set(self, link: Link, up: bool, cause: str) -> None:
        if link.up == up:
            return
        link.up, link.changed_at = up, self._core.scheduler.now
        self._inventory.link_changed(link)
        self._announce("fibre_up" if up else "fibre_down", link, f"is {'up' if up else 'down'}: {cause}")
        self._on_change(link)
        for end in link.ends:
            self._next_hello[end] = link.changed_at + _EAGER_EVERY

    def _is_up(self, end: End) -> bool:
        switch = self._inventory.switches.get(end.dpid)
        return bool(switch and switch.synced and switch.ports.get(end.port))

    def _announce(self, kind: str, link: Link, news: str) -> None:
        self._core.outbox.announce(kind, f"fibre {link.fibre.name} {news}", fibre=link.fibre.name)
