"""The switches' connections, which Ryu or os-ken holds. Each has a thread to send on."""

import logging
from collections.abc import Callable
from functools import partial
from typing import Any

from ryu_app.base import runtime
from ryu_app.base.runtime import Errand, ofp_event
from ryu_app.southbound.openflow import wire
from ryu_app.southbound.openflow.driver import OpenFlowDriver

VERSIONS = (wire.VERSION,)
MESSAGES = [
    ofp_event.EventOFPBarrierReply,
    ofp_event.EventOFPErrorMsg,
    ofp_event.EventOFPMultipartReply,
    ofp_event.EventOFPPacketIn,
    ofp_event.EventOFPPortStatus,
]
_log = logging.getLogger(__name__)


class Connections:
    """`post` runs an action on the loop. `flush` is the loop's to call, and the rest the framework's."""

    def __init__(self, driver: OpenFlowDriver, post: Callable[[Callable[[], None]], None]) -> None:
        self._driver = driver
        self._post = post
        self._switches: dict[int, tuple[Any, Errand]] = {}
        runtime.leave_unparsed(wire.VERSION, wire.MULTIPART_REPLY, wire.SURVEY_XID)

    def connected(self, datapath: Any) -> None:
        self._post(partial(self._on_connect, datapath))

    def disconnected(self, datapath: Any) -> None:
        self._post(partial(self._on_disconnect, datapath))

    def received(self, datapath: Any, raw: bytes) -> None:
        self._post(partial(self._on_message, datapath, raw))

    def flush(self) -> None:
        hang_ups, messages = self._driver.take_outgoing()
        for dpid in hang_ups:
            _log.warning("switch %x does not answer: dropping its connection", dpid)
            self._hang_up(dpid)
        for dpid, data in messages.items():
            datapath, sender = self._switches[dpid]
            sender.put(partial(datapath.send, data))

    def _on_connect(self, datapath: Any) -> None:
        self._hang_up(datapath.id)
        self._switches[datapath.id] = datapath, Errand()
        self._driver.on_connect(datapath.id)

    def _on_disconnect(self, datapath: Any) -> None:
        if self._is_current(datapath):
            self._hang_up(datapath.id)
            self._driver.on_disconnect(datapath.id)

    def _on_message(self, datapath: Any, raw: bytes) -> None:
        if self._is_current(datapath):
            self._driver.on_message(datapath.id, raw)

    def _is_current(self, datapath: Any) -> bool:
        return datapath.id in self._switches and self._switches[datapath.id][0] is datapath

    def _hang_up(self, dpid: int) -> None:
        if dpid in self._switches:
            datapath, sender = self._switches.pop(dpid)
            runtime.hang_up(datapath)
            # os-ken's sending thread ends only when it is told to.
            sender.put(partial(datapath.send, b"", True))
            sender.put(None)
