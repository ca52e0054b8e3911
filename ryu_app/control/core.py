"""The state that all of control works on."""

from ryu_app.control.blueprint import Blueprint
from ryu_app.control.effects import Outbox
from ryu_app.control.inventory import Inventory
from ryu_app.control.journal import Journal
from ryu_app.control.ledger import Ledger
from ryu_app.control.metrics import Metrics
from ryu_app.control.planner import Planner
from ryu_app.control.service import Service
from ryu_app.control.spectrum import Spectrum
from ryu_app.control.views import service_view
from ryu_app.openflow.installer import Installer
from ryu_app.tasks import Future, Scheduler
from topology.errors import Unavailable
from topology.model import Network
from topology.routing import Limits

_WAIT_FOR_OPENING = 3.0


class Core:
    def __init__(self, network: Network | None, switches_turn: bool, limits: Limits) -> None:
        self.scheduler = Scheduler()
        self.outbox = Outbox()
        self.metrics = Metrics()
        self.installer = Installer(self.scheduler)
        self.journal = Journal(self.scheduler, self.outbox)
        self.inventory = Inventory(Blueprint(network), self.journal)
        self.spectrum = Spectrum(self.inventory)
        self.ledger = Ledger(
            self.scheduler, self.installer, self.journal, self.inventory, self.spectrum, switches_turn
        )
        self.planner = Planner(self.outbox, self.spectrum, self.metrics, limits)
        # Resolved when the network is first ready. Until then a fibre's port may look like a client's.
        self.opened: Future[None] = Future()

    async def until_open(self) -> None:
        if not self.opened.done:
            wake = self.scheduler.sleep(_WAIT_FOR_OPENING)
            self.opened.then(lambda: wake.resolve(None))
            await wake
        if not self.opened.done:
            raise Unavailable("the controller is not ready: it has not discovered a network yet")

    async def confirm(self, *owners: object) -> None:
        """Wait until the owners' rules are in place."""
        for dpid, fault in (await self.installer.faults(*owners)).items():
            raise Unavailable(f"switch {self.inventory.name_of(dpid)} {fault}")

    def announce(self, kind: str, service: Service, news: str, **keys: str) -> None:
        view = service_view(self.spectrum, service)
        self.outbox.announce(kind, f"service {service.name} {news}", name=service.name, service=view, **keys)

    def changed(self, service: Service, reason: str) -> None:
        """Take up a change to a service's arrangement or paths, store it and tell subscribers."""
        self.ledger.refresh(service)
        if service.stored:
            self.ledger.save(service)
        if service.stage == "live":
            news = f"{_NEWS[reason]}: {service.state}, on its {service.arrangement.active}"
            self.announce("service_changed", service, news, reason=reason)


_NEWS = {
    "failover": "failed over",
    "path_lost": "lost a path",
    "repaired": "has a repaired path",
    "reprotected": "is protected again",
    "rerouted": "was routed afresh",
    "switched": "was switched",
    "reverted": "reverted",
    "moved": "was moved",
}
