"""Keeps the inventory true to what the driver reports, and forgets what has gone for good."""

from functools import partial

from ryu_app.base.tasks import Scheduler
from ryu_app.control.effects import Outbox
from ryu_app.control.network.inventory import Inventory, LiveFibre
from ryu_app.southbound.driver import Driver
from ryu_app.southbound.optics import Port, Span
from ryu_app.southbound.reports import (
    FibreFound,
    FibreSilent,
    NodeFound,
    NodeLost,
    NodeReady,
    PortChanged,
    Report,
)

_TIDY_EVERY = 0.5
_FORGET_AFTER = 30.0


class Tracker:
    """`grew_at` is when it last found a fibre."""

    def __init__(self, scheduler: Scheduler, outbox: Outbox, driver: Driver, inventory: Inventory) -> None:
        self.grew_at = 0.0
        self._scheduler = scheduler
        self._outbox = outbox
        self._driver = driver
        self._inventory = inventory
        self._rewired: dict[Port, str] = {}
        driver.reports.subscribe(self._on_report)
        scheduler.every(_TIDY_EVERY, self._tidy)

    def resume(self) -> None:
        """Tell the driver what the inventory knew before a restart."""
        for number, node in self._inventory.nodes.items():
            self._driver.expect_node(number, node.fails_over)
        for fibre in self._inventory.fibres:
            self._driver.watch(fibre.span, fibre.up)

    def problems(self) -> list[str]:
        inventory = self._inventory
        return [
            f"port {port.number} of {inventory.name_of(port.node)} {fault}"
            for port, fault in (self._rewired | self._driver.port_faults()).items()
            if port.node in inventory.nodes
        ]

    def _on_report(self, report: Report) -> None:
        match report:
            case PortChanged(port, up):
                self._on_port(port, up)
            case FibreFound(span):
                self._on_fibre(span)
            case FibreSilent(span):
                self._set(self._inventory.fibre_at[span[0]], False, "probes do not cross it")
            case NodeFound():
                self._inventory.put_node(*report).present = True
            case NodeReady(node):
                self._set_ready(node, True)
                self._inventory.more_is_usable.publish()
            case NodeLost(node):
                self._inventory.nodes[node].present = False
                self._set_ready(node, False)

    def _set_ready(self, number: int, ready: bool) -> None:
        node = self._inventory.nodes[number]
        if node.ready != ready:
            self._inventory.set_ready(node, ready, self._scheduler.now)
            kind, news = (
                ("connected", "is connected") if ready else ("disconnected", "lost its control connection")
            )
            self._outbox.announce(f"node_{kind}", f"node {node.spec.name} {news}", node=node.spec.name)

    def _on_port(self, port: Port, up: bool | None) -> None:
        ports = self._inventory.nodes[port.node].ports
        if up is None:
            ports.pop(port.number, None)
        else:
            ports[port.number] = up
        if up:
            return
        self._rewired.pop(port, None)
        if fibre := self._inventory.fibre_at.get(port):
            self._set(fibre, False, f"port {port.number} of {self._inventory.name_of(port.node)} is down")
            if up is None:
                self._scheduler.after(0, partial(self._forget, fibre))

    def _on_fibre(self, span: Span) -> None:
        fibre_at = self._inventory.fibre_at
        for old in {fibre_at[end] for end in span if end in fibre_at}:
            if set(old.span) == set(span):
                self._set(old, True, "probes cross it")
                return
            self._set(old, False, "it was rewired")
            self._forget(old)
        for end in span:
            if end in fibre_at:
                self._rewired[end] = f"was rewired while services hold fibre {fibre_at[end].spec.name}"
                return
            self._rewired.pop(end, None)
        fibre = self._inventory.add_fibre(*span)
        self.grew_at = fibre.changed_at = self._scheduler.now
        self._announce("fibre_added", fibre, "was discovered")
        self._publish(fibre)

    def _set(self, fibre: LiveFibre, up: bool, cause: str) -> None:
        if fibre.up != up:
            fibre.up, fibre.changed_at = up, self._scheduler.now
            self._inventory.save(fibre)
            self._announce("fibre_up" if up else "fibre_down", fibre, f"is {'up' if up else 'down'}: {cause}")
            self._publish(fibre)

    def _publish(self, fibre: LiveFibre) -> None:
        self._inventory.fibre_changed.publish(fibre)
        self._driver.watch(fibre.span, fibre.up)
        if fibre.up:
            self._inventory.more_is_usable.publish()

    def _forget(self, fibre: LiveFibre) -> None:
        if fibre in self._inventory.fibres and not fibre.users:
            self._inventory.remove_fibre(fibre)
            self._driver.unwatch(fibre.span)
            self._announce("fibre_removed", fibre, "is gone")

    def _tidy(self) -> None:
        inventory = self._inventory
        for fibre in list(filter(self._is_gone, inventory.fibres)):
            self._forget(fibre)
        wired = {end.node for end in inventory.fibre_at}
        for number in inventory.nodes.keys() - wired - inventory.file.nodes.keys():
            if self._is_long_away(number):
                inventory.remove_node(number)

    def _is_gone(self, fibre: LiveFibre) -> bool:
        nodes = self._inventory.nodes
        if any(nodes[end.node].ready and end.number not in nodes[end.node].ports for end in fibre.span):
            return True
        if self._inventory.file.lists(fibre.spec):
            return False
        away = [self._is_long_away(end.node) for end in fibre.span]
        return all(away) or (any(away) and not fibre.up)

    def _is_long_away(self, number: int) -> bool:
        node = self._inventory.nodes[number]
        return not node.present and self._scheduler.now - node.changed_at > _FORGET_AFTER

    def _announce(self, kind: str, fibre: LiveFibre, news: str) -> None:
        self._outbox.announce(kind, f"fibre {fibre.spec.name} {news}", fibre=fibre.spec.name)
