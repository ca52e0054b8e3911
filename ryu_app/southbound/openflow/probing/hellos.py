"""Finds which ports a fibre joins, by greeting each port that might be a fibre's."""

from itertools import filterfalse, islice

from ryu_app.base.tasks import Scheduler
from ryu_app.southbound.driver import MISWIRED
from ryu_app.southbound.openflow.probing.frames import Probe
from ryu_app.southbound.openflow.probing.prober import Prober
from ryu_app.southbound.openflow.wiring import Wiring
from ryu_app.southbound.optics import Port, Span

# A port is greeted often when it is new or is a silent fibre's, and seldom after that.
_EAGER_EVERY, _EAGER_FOR, _IDLE_EVERY = 0.2, 1.0, 2.0
_MOST_IDLE_A_SECOND = 100


class Hellos:
    """`busy_at` is when it last had ports waiting for their first hello."""

    def __init__(self, scheduler: Scheduler, wiring: Wiring, prober: Prober) -> None:
        self.busy_at = 0.0
        self.came_up: dict[Port, float] = {}
        self.miswired: dict[Port, str] = {}
        self._scheduler = scheduler
        self._wiring = wiring
        self._prober = prober
        self._ungreeted: dict[Port, None] = {}
        self._next_hello: dict[Port, float] = {}
        self._challenges: dict[Port, tuple[Port, float]] = {}

    def tick(self, tick: float, most_a_second: float) -> None:
        allowance = int(most_a_second * tick)
        first = list(islice(self._ungreeted, allowance))
        for port in first:
            self.busy_at = self._scheduler.now
            self.on_port_up(port)
        for port in self._due(tick)[: allowance - len(first)]:
            fibre = self._wiring.fibre_at.get(port)
            if (fibre and fibre.up) or not self._wiring.can_probe(port):
                del self._next_hello[port]
            else:
                self._greet(port)

    def on_switch_ready(self, dpid: int, explored_until: float) -> None:
        """Known fibres are greeted too, unless another controller was watching: they may have been rewired."""
        now = self._scheduler.now
        for port in (Port(dpid, number) for number in sorted(self._wiring.ports[dpid])):
            if self.came_up.get(port, 0.0) < explored_until:
                self._next_hello[port] = now
                continue
            self.busy_at = self.came_up[port] = now
            self._ungreeted[port] = None
            if fibre := self._wiring.fibre_at.get(port):
                fibre.has_worked = False

    def on_port_up(self, port: Port) -> None:
        self._ungreeted.pop(port, None)
        self.came_up[port] = self._scheduler.now
        self._greet(port)

    def on_port_down(self, port: Port) -> None:
        self.miswired.pop(port, None)

    def on_fibre_changed(self, span: Span) -> None:
        for port in span:
            self._next_hello[port] = self._scheduler.now + _EAGER_EVERY

    def on_hello(self, at: Port, hello: Probe) -> Span | None:
        """The fibre that this hello proves, if it is news."""
        sender, wiring, now = hello.sender, self._wiring, self._scheduler.now
        if sender.node == at.node or not (wiring.can_probe(at) and wiring.can_probe(sender)):
            return None
        fibre = wiring.fibre_at.get(at)
        if fibre and fibre.up and sender in fibre.span:
            return None
        if wiring.clients[at] or wiring.clients[sender]:
            self.miswired[at] = MISWIRED
            return None
        # A recorded hello can be played back into another port. So the port that heard it must answer, and
        # a hello that was sent after that hearing must make the way back.
        peer, asked_at = self._challenges.get(sender, (None, 0.0))
        if peer == at and hello.sent_at >= asked_at > now - _EAGER_FOR:
            del self._challenges[sender]
            for port in (at, sender):
                self.miswired.pop(port, None)
            return at, sender
        self._challenges[at] = (sender, now)
        self._prober.send(at, echo=False)
        return None

    def _due(self, tick: float) -> list[Port]:
        """The ports to greet again, the most pressing first."""
        now = self._scheduler.now
        due = sorted(
            (port for port, at in self._next_hello.items() if at <= now), key=self._next_hello.__getitem__
        )
        idle = islice(filterfalse(self._is_eager, due), int(_MOST_IDLE_A_SECOND * tick))
        return [*filter(self._is_eager, due), *idle]

    def _is_eager(self, port: Port) -> bool:
        age = self._scheduler.now - self.came_up.get(port, 0.0)
        return port in self._wiring.fibre_at or age < _EAGER_FOR

    def _greet(self, port: Port) -> None:
        self._next_hello[port] = self._scheduler.now + (_EAGER_EVERY if self._is_eager(port) else _IDLE_EVERY)
        if self._wiring.can_probe(port) and not self._wiring.clients[port]:
            self._prober.send(port, echo=False)
