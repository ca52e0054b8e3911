"""Sends probes, and lets through only those that come back genuine, fresh and not in a flood."""

import logging
from collections import Counter
from functools import partial

from ryu_app.openflow import probes, wire
from ryu_app.openflow.installer import Installer
from ryu_app.openflow.rules import End
from ryu_app.tasks import Scheduler

_FRESH_FOR = 2.0
_MOST_STRAYS_A_SECOND = 50
_MUTE_FOR = 10.0
_log = logging.getLogger(__name__)


class Prober:
    def __init__(self, scheduler: Scheduler, installer: Installer, secret: bytes) -> None:
        self.muted: set[End] = set()
        self._scheduler = scheduler
        self._installer = installer
        self._secret = secret
        self._strays: Counter[End] = Counter()

    def equip(self, dpid: int) -> None:
        self._installer.assign(("probes", dpid), {dpid: probes.probe_rules()})

    def send(self, end: End, echo: bool) -> None:
        frame = probes.frame_of(probes.Probe(echo, end, self._scheduler.now), self._secret)
        self._installer.send(end.dpid, wire.packet_out(end.port, frame))

    def receive(self, at: End, frame: bytes, on_fibre: bool) -> probes.Probe | None:
        if not probes.looks_like_probe(frame) or at in self.muted:
            return None
        if not on_fibre:
            self._count_stray(at)
        probe = probes.probe_in(frame, self._secret)
        return probe if probe and self._scheduler.now - probe.sent_at <= _FRESH_FOR else None

    def _count_stray(self, at: End) -> None:
        if not self._strays:
            self._scheduler.after(1.0, self._strays.clear)
        self._strays[at] += 1
        if self._strays[at] > _MOST_STRAYS_A_SECOND:
            _log.warning("port %d of switch %x floods probe frames: muting it", at.port, at.dpid)
            self.muted.add(at)
            self._installer.assign(("mute", at), {at.dpid: probes.mute_rule(at.port)}, urgent=True)
            self._scheduler.after(_MUTE_FOR, partial(self._unmute, at))

    def _unmute(self, at: End) -> None:
        self.muted.discard(at)
        self._installer.assign(("mute", at), {})
