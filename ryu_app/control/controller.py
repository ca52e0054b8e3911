"""Control's one door: events and the time go in, and effects come out."""

import logging
from collections.abc import Awaitable, Callable
from functools import partial
from typing import Any

from pydantic import BaseModel

from ryu_app.control import orders
from ryu_app.control.audit import audit
from ryu_app.control.core import Core
from ryu_app.control.discovery import TICK, Discovery
from ryu_app.control.effects import Effects, Respond, Response
from ryu_app.control.failover import Failover
from ryu_app.control.healing import Healing
from ryu_app.control.inventory import Link
from ryu_app.control.maintenance import Maintenance
from ryu_app.control.mover import Mover
from ryu_app.control.prober import Prober
from ryu_app.control.provisioning import Provisioning
from ryu_app.control.queries import Queries
from ryu_app.control.records import service_from
from ryu_app.control.remedies import Remedies
from ryu_app.control.sessions import Sessions
from ryu_app.openflow import replies
from topology.errors import TwinlightError, Unavailable, Unknown, suggestion
from topology.model import Network
from topology.request import Request
from topology.routing import Limits
from topology.validation import validated

_TIDY_EVERY = 0.5
_log = logging.getLogger(__name__)


class Controller:
    """`secret` signs probes. Without `switches_turn`, only the controller moves traffic."""

    def __init__(self, network: Network | None, secret: bytes, switches_turn: bool, limits: Limits) -> None:
        core = self._core = Core(network, switches_turn, limits)
        self.scheduler = core.scheduler
        self._failover = Failover(core)
        mover = Mover(core, self._failover)
        healing = self._healing = Healing(core, Remedies(core, self._failover, mover))
        self._failover.needs_care = healing.attend
        core.ledger.on_release = healing.try_again
        prober = Prober(core.scheduler, core.installer, secret)
        self._discovery = Discovery(core, prober, self._on_link)
        self._sessions = Sessions(core, prober, self._discovery, healing)
        queries = Queries(core, self._sessions, self._discovery, prober)
        provisioning = Provisioning(core, self._discovery, mover, healing)
        maintenance = Maintenance(core, mover, healing)
        self._methods: dict[str, tuple[type[BaseModel], Callable[[Any], Awaitable[Any]]]] = {
            "status": (orders.Order, queries.status),
            "topology": (orders.Order, queries.topology),
            "compute": (Request, queries.compute),
            "get": (orders.ServiceOrder, queries.get),
            "list": (orders.Order, queries.services),
            "metrics": (orders.Order, queries.metrics),
            "create": (orders.CreateOrder, provisioning.create),
            "delete": (orders.ServiceOrder, provisioning.delete),
            "switch": (orders.SwitchOrder, provisioning.switch),
            "reoptimize": (orders.ReoptimizeOrder, maintenance.reoptimize),
            "drain": (orders.FibreOrder, maintenance.drain),
            "undrain": (orders.FibreOrder, maintenance.undrain),
            "audit": (orders.AuditOrder, partial(audit, core)),
        }
        self._repeat(TICK, self._tick)
        self._repeat(_TIDY_EVERY, self._sessions.tidy)

    def restore(self, records: dict[str, list[dict[str, Any]]]) -> None:
        """Take up the stored state, before any event. Raises if the records contradict each other."""
        core = self._core
        core.inventory.restore(records.get("node", []), records.get("fibre", []))
        self._sessions.expect(core.inventory.switches)
        for record in records.get("service", []):
            core.ledger.restore(service_from(record))
        core.spectrum.rebuild()
        for service in core.ledger.all_live():
            self._healing.attend(service)

    def on_connect(self, dpid: int) -> None:
        self._sessions.on_connect(dpid)

    def on_disconnect(self, dpid: int) -> None:
        self._sessions.on_disconnect(dpid)

    def on_message(self, dpid: int, raw: bytes) -> None:
        if (reply := replies.decode(raw)) is not None:
            self._sessions.on_reply(dpid, reply)

    def on_call(self, method: str, params: object, respond: Respond) -> None:
        self.scheduler.spawn(self._serve(method, params, respond))

    def take_effects(self) -> Effects:
        effects = self._core.outbox.take()
        effects.messages = self._core.installer.flush()
        return effects

    async def _serve(self, method: str, params: object, respond: Respond) -> None:
        try:
            if method not in self._methods:
                raise Unknown(f"there is no method {method[:60]!r}{suggestion(method, self._methods)}")
            schema, handler = self._methods[method]
            response = Response(respond, await handler(validated(schema, params)), None)
        except TwinlightError as error:
            response = Response(respond, None, error)
        except Exception:
            _log.exception("%s failed", method)
            response = Response(respond, None, Unavailable("the controller failed on this call; see its log"))
        self._core.outbox.effects.responses.append(response)

    def _on_link(self, link: Link) -> None:
        self._failover.on_link(link)
        if link.up:
            self._healing.try_again()

    def _tick(self) -> None:
        self._discovery.tick()
        if not self._core.opened.done and self._sessions.ready:
            self._core.opened.resolve(None)

    def _repeat(self, seconds: float, action: Callable[[], None]) -> None:
        self.scheduler.after(seconds, partial(self._repeat, seconds, action))
        action()
