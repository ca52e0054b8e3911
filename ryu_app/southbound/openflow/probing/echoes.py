"""Finds fibres that drop everything without a port going down, and so also dead switches.

An echo counts as lost only once its switch has answered a barrier sent after it. A busy machine, or a lost
control connection, delays that answer too, and so raises no alarm.
"""

from dataclasses import dataclass, field

from ryu_app.base.tasks import Future
from ryu_app.southbound.openflow.inspector import Inspector
from ryu_app.southbound.openflow.installer import Installer
from ryu_app.southbound.openflow.probing.prober import Prober
from ryu_app.southbound.openflow.wiring import Watched, Wiring
from ryu_app.southbound.optics import Port

_ECHO_EVERY = 0.2
_OVERDUE_AFTER = 0.08
_DOWN_AFTER = 0.5
_LEAST_LOST = 6
# The cause may be that a switch has lost its probe rules, which can be mended before the fibre is blamed.
_SUSPECT_RULES_AFTER = 2


@dataclass
class _Doubt:
    """An echo has not come back yet."""

    since: float
    lost: int = 0
    barriers: dict[Port, Future[bool]] = field(default_factory=dict)


class Echoes:
    def __init__(self, wiring: Wiring, installer: Installer, prober: Prober, inspector: Inspector) -> None:
        self._inspector = inspector
        self._wiring = wiring
        self._installer = installer
        self._prober = prober
        self._doubts: dict[Watched, _Doubt] = {}
        self._rota: list[Watched] = []

    def tick(self, now: float, tick: float, most_a_second: float) -> list[Watched]:
        """Returns the fibres that have proved silent."""
        fibres, silent = self._wiring.fibres, []
        for fibre, doubt in list(self._doubts.items()):
            if not fibre.up or fibre not in fibres or not self._probing_ends(fibre):
                del self._doubts[fibre]
            elif now - doubt.since >= _OVERDUE_AFTER:
                lost = doubt.lost
                self._insist(fibre, doubt)
                if lost < _SUSPECT_RULES_AFTER <= doubt.lost:
                    for end in self._probing_ends(fibre):
                        self._inspector.hurry(end.node)
                if doubt.lost >= _LEAST_LOST and now - doubt.since >= _DOWN_AFTER:
                    silent.append(fibre)
        self._rota = self._rota or list(fibres)
        # A share of the fibres on each tick keeps the load even, and bounded on a large network.
        share = int(min(len(fibres) / _ECHO_EVERY, most_a_second) * tick) + 1
        due, self._rota = self._rota[:share], self._rota[share:]
        for fibre in due:
            if fibre not in fibres or fibre in self._doubts or not (ends := self._probing_ends(fibre)):
                continue
            if fibre.up:
                self._doubts[fibre] = _Doubt(now)
                self._prober.send(ends[0], echo=True)
            elif len(ends) == 1 and self._wiring.can_probe(ends[0]):
                # Hellos need both switches, so only an echo can show this fibre's repair.
                self._prober.send(ends[0], echo=True)
        for fibre in silent:
            del self._doubts[fibre]
        return silent

    def on_echo(self, fibre: Watched) -> None:
        fibre.has_worked = True
        self._doubts.pop(fibre, None)

    def _insist(self, fibre: Watched, doubt: _Doubt) -> None:
        for end in self._probing_ends(fibre):
            barrier = doubt.barriers.get(end)
            if barrier and not barrier.done:
                continue
            doubt.lost += barrier is not None
            self._prober.send(end, echo=True)
            doubt.barriers[end] = self._installer.confirmed(end.node, urgent=True)

    def _probing_ends(self, fibre: Watched) -> list[Port]:
        return [end for end in fibre.span if end.node in self._wiring.ready]
