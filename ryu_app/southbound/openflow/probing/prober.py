"""Sends probes, and lets through only those that come back genuine, fresh and not in a flood."""

from collections import Counter
from functools import partial

from ryu_app.base.tasks import Scheduler
from ryu_app.southbound.openflow import wire
from ryu_app.southbound.openflow.installer import Installer
from ryu_app.southbound.openflow.probing import frames
from ryu_app.southbound.optics import Port

_FRESH_FOR = 2.0
_MOST_STRAYS_A_SECOND = 50
_MUTE_FOR = 10.0


class Prober:
    def __init__(self, scheduler: Scheduler, installer: Installer, secret: bytes) -> None:
        self.muted: set[Port] = set()
        self._scheduler = scheduler
        self._installer = installer
        self._secret = secret
        self._strays: Counter[Port] = Counter()

    def send(self, port: Port, echo: bool, size: int = 0) -> None:
        frame = frames.frame_of(frames.Probe(echo, port, self._scheduler.now), self._secret, size)
        self._installer.send(port.node, wire.packet_out(port.number, frame))

    def receive(self, at: Port, frame: bytes, on_fibre: bool) -> frames.Probe | None:
        if not frames.looks_like_probe(frame) or at in self.muted:
            return None
        if not on_fibre:
            self._count_stray(at)
        probe = frames.probe_in(frame, self._secret)
        return probe if probe and self._scheduler.now - probe.sent_at <= _FRESH_FOR else None

    def _count_stray(self, at: Port) -> None:
        if not self._strays:
            self._scheduler.after(1.0, self._strays.clear)
        self._strays[at] += 1
        if self._strays[at] > _MOST_STRAYS_A_SECOND:
            self.muted.add(at)
            self._installer.assign(("mute", at), {at.node: frames.mute_rule(at.number)}, urgent=True)
            self._scheduler.after(_MUTE_FOR, partial(self._unmute, at))

    def _unmute(self, at: Port) -> None:
        self.muted.discard(at)
        self._installer.assign(("mute", at), {})
