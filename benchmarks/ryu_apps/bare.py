"""A bare Ryu app: it sends the rules and barriers in the file RECORDING, prints how long they took, and exits.

With ENCODE=1 it builds each message with Ryu's classes, as an app does. Otherwise it sends ready-made bytes.
It never waits for a barrier before the end.
"""

import os
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ryu.base.app_manager import RyuApp
from ryu.controller import ofp_event
from ryu.controller.handler import MAIN_DISPATCHER, set_ev_cls
from ryu.lib import hub
from ryu.ofproto import ofproto_v1_3 as of
from ryu.ofproto import ofproto_v1_3_parser as parser

_KEPT = (of.OFPT_FLOW_MOD, of.OFPT_GROUP_MOD, of.OFPT_BARRIER_REQUEST)


def recorded() -> Iterator[tuple[int, list[bytes]]]:
    data, start = Path(os.environ["RECORDING"]).read_bytes(), 0
    while start < len(data):
        dpid, end = (
            int.from_bytes(data[start : start + 8]),
            start + 12 + int.from_bytes(data[start + 8 : start + 12]),
        )
        start += 12
        messages = []
        while start < end:
            messages.append(data[start : (start := start + int.from_bytes(data[start + 2 : start + 4]))])
        if any(message[1] in _KEPT[:2] for message in messages):
            yield dpid, [message for message in messages if message[1] in _KEPT]


def plain(raw: bytes) -> tuple[Any, ...]:
    """A message as the values that an app would start from."""
    if raw[1] == of.OFPT_FLOW_MOD:
        mod = parser.OFPFlowMod.parser(None, raw[0], raw[1], len(raw), 0, raw)
        return raw[1], mod.cookie, mod.priority, dict(mod.match.items()), mod.instructions[0].actions
    buckets, start = [], 16
    while start < len(raw):
        bucket = parser.OFPBucket.parser(raw, start)
        buckets.append((bucket.watch_port, bucket.actions))
        start += bucket.len
    return raw[1], int.from_bytes(raw[12:16]), buckets


def built(datapath: Any, kind: int, *values: Any) -> Any:
    if kind == of.OFPT_FLOW_MOD:
        cookie, priority, fields, actions = values
        instructions = [parser.OFPInstructionActions(of.OFPIT_APPLY_ACTIONS, actions)]
        match = parser.OFPMatch(**fields)
        return parser.OFPFlowMod(datapath, cookie, priority=priority, match=match, instructions=instructions)
    if kind == of.OFPT_GROUP_MOD:
        buckets = [parser.OFPBucket(watch_port=port, actions=actions) for port, actions in values[1]]
        return parser.OFPGroupMod(datapath, of.OFPGC_ADD, of.OFPGT_FF, values[0], buckets)
    return parser.OFPBarrierRequest(datapath)


class Bare(RyuApp):
    OFP_VERSIONS = (of.OFP_VERSION,)

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self.datapaths: dict[int, Any] = {}
        self.encode = os.environ["ENCODE"] == "1"
        batches = list(recorded())
        self.barriers = sum(raw[1] == of.OFPT_BARRIER_REQUEST for _, batch in batches for raw in batch)
        self.batches = [
            (dpid, list(map(plain, batch)) if self.encode else b"".join(batch)) for dpid, batch in batches
        ]
        print("listening", flush=True)

    @set_ev_cls(ofp_event.EventOFPStateChange, MAIN_DISPATCHER)
    def on_connect(self, event: Any) -> None:
        self.datapaths[event.datapath.id] = event.datapath
        if len(self.datapaths) == int(os.environ["SWITCHES"]):
            hub.spawn_after(1, self.send_all)

    def send_all(self) -> None:
        self.started = time.perf_counter()
        for dpid, batch in self.batches:
            datapath = self.datapaths[dpid]
            if self.encode:
                for values in batch:
                    datapath.send_msg(built(datapath, *values))
            else:
                datapath.send(batch)

    @set_ev_cls(ofp_event.EventOFPBarrierReply, MAIN_DISPATCHER)
    def on_barrier(self, _: Any) -> None:
        self.barriers -= 1
        if not self.barriers:
            print(time.perf_counter() - self.started, flush=True)
            os._exit(0)

    @set_ev_cls(ofp_event.EventOFPErrorMsg, MAIN_DISPATCHER)
    def on_error(self, event: Any) -> None:
        print(f"a switch refused a message: {event.msg}", flush=True)
        os._exit(1)
