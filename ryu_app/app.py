"""The Ryu app: `ryu-manager ryu_app.app`. It passes the switches' messages to the loop, and decides nothing."""

import sys
from typing import Any

from ryu_app import runtime
from ryu_app.openflow import wire
from ryu_app.runtime import handler, ofp_event
from ryu_app.startup import assemble
from topology.errors import TwinlightError

_MESSAGES = [
    ofp_event.EventOFPBarrierReply,
    ofp_event.EventOFPErrorMsg,
    ofp_event.EventOFPMultipartReply,
    ofp_event.EventOFPPacketIn,
    ofp_event.EventOFPPortStatus,
]


class Twinlight(runtime.App):
    OFP_VERSIONS = (wire.VERSION,)

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        try:
            self._loop, self._server = assemble()
        except TwinlightError as error:
            print(f"twinlight: {error.message}", file=sys.stderr)
            raise SystemExit(error.exit_code) from None

    def start(self) -> None:
        super().start()
        runtime.direct_interrupts()
        runtime.hub.spawn(self._loop.run)
        runtime.hub.spawn(self._server.run)

    @handler.set_ev_cls(ofp_event.EventOFPStateChange, [handler.MAIN_DISPATCHER, handler.DEAD_DISPATCHER])  # type: ignore[untyped-decorator]
    def _on_state_change(self, event: Any) -> None:
        if event.state == handler.MAIN_DISPATCHER:
            self._loop.connected(event.datapath)
        else:
            self._loop.disconnected(event.datapath)

    @handler.set_ev_cls(_MESSAGES, handler.MAIN_DISPATCHER)  # type: ignore[untyped-decorator]
    def _on_message(self, event: Any) -> None:
        self._loop.received(event.msg.datapath, bytes(event.msg.buf))
