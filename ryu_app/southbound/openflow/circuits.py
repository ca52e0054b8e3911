"""Services' rules, encoded as soon as their paths are known, so that a failover has only to send them."""

from dataclasses import dataclass

from ryu_app.southbound.openflow.installer import Installer
from ryu_app.southbound.openflow.marks import Marks
from ryu_app.southbound.openflow.rules import (
    TAG_CHECK_RULES,
    Rules,
    Turning,
    end_rules,
    path_rules,
    turns_back,
)
from ryu_app.southbound.optics import Attachment, Circuit, Steering, nodes_on


@dataclass(slots=True)
class _Prepared:
    """`has_carried` stays true after it goes dark: its mark is retired when the darkening is confirmed, too."""

    rules: Rules
    turns_back: bool
    lit: bool = False
    has_carried: bool = False


@dataclass(slots=True)
class _Ends:
    now: Steering | None
    on_failure: Steering | None
    failover_rules: Rules


class Circuits:
    """Without `switches_turn`, no rule uses a group."""

    def __init__(self, installer: Installer, marks: Marks, switches_turn: bool) -> None:
        self._installer = installer
        self._marks = marks
        self._switches_turn = switches_turn
        self._with_groups: set[int] = set()
        self._not_ovs: set[int] = set()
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
        self._steer_again(dpid)

    def set_is_ovs(self, dpid: int, is_ovs: bool) -> None:
        self._installer.assign(("tag check", dpid), {dpid: TAG_CHECK_RULES} if is_ovs else {})
        if is_ovs == (dpid in self._not_ovs):
            self._not_ovs ^= {dpid}
            self._steer_again(dpid)

    def prepare(self, circuit: Circuit) -> None:
        turning = self._turning(circuit.attachment)
        self._prepared[circuit] = _Prepared(path_rules(circuit, turning), turns_back(circuit.hops, turning))

    def light(self, circuit: Circuit, urgent: bool = False) -> None:
        prepared = self._prepared[circuit]
        prepared.lit = prepared.has_carried = True
        self._installer.assign(circuit, prepared.rules, urgent)

    def darken(self, circuit: Circuit, standing_by: bool = False) -> None:
        prepared = self._prepared[circuit]
        prepared.lit = False
        if prepared.has_carried:
            self._marks.retire(circuit)
        self._installer.reserve(circuit, prepared.rules if standing_by else {})
        self._installer.assign(circuit, {})

    def discard(self, circuit: Circuit) -> None:
        del self._prepared[circuit]

    def turns_back(self, circuit: Circuit) -> bool:
        return self._prepared[circuit].turns_back

    def steer(self, attachment: Attachment, now: Steering | None, on_failure: Steering | None) -> None:
        self._ends[attachment] = _Ends(now, on_failure, self._end_rules(attachment, on_failure))
        self._installer.assign(attachment, self._end_rules(attachment, now))

    def fail_over(self, attachment: Attachment) -> None:
        ends = self._ends[attachment]
        ends.now = ends.on_failure
        self._installer.assign(attachment, ends.failover_rules, urgent=True)

    def detach(self, attachment: Attachment) -> None:
        self._ends.pop(attachment, None)
        self._installer.assign(attachment, {})

    def _steer_again(self, dpid: int) -> None:
        for attachment, ends in list(self._ends.items()):
            if dpid in (attachment.source.node, attachment.target.node):
                self.steer(attachment, ends.now, ends.on_failure)

    def _end_rules(self, attachment: Attachment, steering: Steering | None) -> Rules:
        return end_rules(attachment, steering, self._turning(attachment), self._not_ovs) if steering else {}

    def _turning(self, attachment: Attachment) -> Turning:
        return self._with_groups if self._switches_turn and attachment.self_protecting else None
