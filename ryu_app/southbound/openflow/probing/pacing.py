"""How fast routine probes may go. Switches that fall behind on them would otherwise time out, and reconnect."""

from ryu_app.base.tasks import Future
from ryu_app.southbound.openflow.installer import Installer
from ryu_app.southbound.openflow.wiring import Wiring

_LEAST_RATE, _MOST_RATE = 100, 1000
_SLOWER, _FASTER = 0.7, 1.02
# A network of so few ports keeps up, and a busy spell should not slow the search for its silent failures.
_FEW_PORTS = 500


class Pacing:
    """`rate` is in probes a second. It falls whenever a switch takes more than a tick to answer a barrier."""

    def __init__(self, wiring: Wiring, installer: Installer) -> None:
        self.rate: float = _MOST_RATE
        self._wiring = wiring
        self._installer = installer
        self._rota: list[int] = []
        self._answer: Future[bool] | None = None

    def tick(self) -> None:
        late = self._answer is not None and not self._answer.done
        self.rate = min(_MOST_RATE, max(_LEAST_RATE, self.rate * (_SLOWER if late else _FASTER)))
        self._answer = None
        if not self._rota and sum(map(len, self._wiring.ports.values())) > _FEW_PORTS:
            self._rota = list(self._wiring.ready)
        if self._rota:
            self._answer = self._installer.confirmed(self._rota.pop(), urgent=True)
