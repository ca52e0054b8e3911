"""Services' rules, encoded as soon as their paths are known, so that a failover has only to send them."""

from dataclasses import dataclass

from ryu_app.southbound.openflow.installer import Installer
from ryu_app.southbound.openflow.rules import Rules, Turning, end_rules, path_rules, turns_back
from ryu_app.southbound.optics import Attachment, Circuit, Steering, nodes_on


@dataclass(slots=True)
class _Prepared:
    rules: Rules
    turns_back: bool
    lit: bool = False


@dataclass(slots=True)
class _Ends:
    now: Steering | None
    on_failure: Steering | None
    failover_rules: Rules


class Circuits:
    """Without `switches_turn`, no rule uses a group."""

    def __init__(self, installer: Installer, switches_turn: bool) -> None:
        self._installer = installer
        self._switches_turn = switches_turn
        self._with_groups: set[int] = set()
        self._prepared: dict[Circuit, _Prepared] = {}
        self._ends: dict[Attachment, _Ends] = {}

    def set_has_groups(self, dpid: int, has_groups: bool) -> None:
        if has_groups == (dpid in self._with_groups):
            return
        self._with_groups ^= {dpid}
        for circuit, prepared in list(self._prepared.items()):
            if dpid in nodes_on(circuit.hops):
                self.prepare(circuit)
                if prepared.lit:
                    self.light(circuit)
        for attachment, ends in list(self._ends.items()):
            if dpid in (attachment.source.node, attachment.target.node):
                self.steer(attachment, ends.now, ends.on_failure)

    def prepare(self, circuit: Circuit) -> None:
        turning = self._turning(circuit.attachment)
        rules = path_rules(circuit.attachment, circuit.hops, turning)
        self._prepared[circuit] = _Prepared(rules, turns_back(circuit.hops, turning))

    def light(self, circuit: Circuit, urgent: bool = False) -> None:
        prepared = self._prepared[circuit]
        prepared.lit = True
        self._installer.assign(circuit, prepared.rules, urgent)

    def darken(self, circuit: Circuit) -> None:
        self._prepared[circuit].lit = False
        self._installer.assign(circuit, {})

    def discard(self, circuit: Circuit) -> None:
        del self._prepared[circuit]

    def turns_back(self, circuit: Circuit) -> bool:
        return self._prepared[circuit].turns_back

    def steer(self, attachment: Attachment, now: Steering | None, on_failure: Steering | None) -> None:
        turning = self._turning(attachment)
        failover_rules = end_rules(attachment, on_failure, turning) if on_failure else {}
        self._ends[attachment] = _Ends(now, on_failure, failover_rules)
        self._installer.assign(attachment, end_rules(attachment, now, turning) if now else {})

    def fail_over(self, attachment: Attachment) -> None:
        ends = self._ends[attachment]
        ends.now = ends.on_failure
        self._installer.assign(attachment, ends.failover_rules, urgent=True)

    def detach(self, attachment: Attachment) -> None:
        self._ends.pop(attachment, None)
        self._installer.assign(attachment, {})

    def _turning(self, attachment: Attachment) -> Turning:
        return self._with_groups if self._switches_turn and attachment.self_protecting else None
