"""The part of OpenFlow 1.3 that we send, as bytes.

Ryu's message classes take about 100 µs a rule, which a failover of 80 services cannot afford. So a rule is
kept encoded: a flow's key is its table, priority and match, and its value its instructions; a group's key is
its id, and its value its type and buckets. Equal rules have equal bytes.
"""

import struct
from typing import NamedTuple

Key = bytes | int
Table = dict[Key, bytes]

VERSION = 4
ERROR, PACKET_IN, PORT_STATUS, PACKET_OUT, FLOW_MOD, GROUP_MOD = 1, 10, 12, 13, 14, 15
MULTIPART_REQUEST, MULTIPART_REPLY, BARRIER_REQUEST, BARRIER_REPLY = 18, 19, 20, 21
FLOW_STATS, GROUP_DESC, GROUP_FEATURES, PORT_DESC = 1, 7, 8, 13
IN_PORT, CONTROLLER, LOCAL, ANY = 0xFFFFFFF8, 0xFFFFFFFD, 0xFFFFFFFE, 0xFFFFFFFF
FAST_FAILOVER = 3
NO_VLAN = -1

# What marks rules as ours, so that other apps' are left alone.
COOKIE = int.from_bytes(b"twinligh")
FIRST_GROUP, GROUP_COUNT = 0x70000000, 1 << 27
SURVEY_XID = int.from_bytes(b"twin")

_ALL_BITS = (1 << 64) - 1
_VLAN_PRESENT = 0x1000
_IN_PORT_FIELD, _ETH_DST_FIELD, _ETH_TYPE_FIELD, _VLAN_FIELD = 0x80000004, 0x80000606, 0x80000A02, 0x80000C02
_FLOW_ADD, _FLOW_DELETE_STRICT = 0, 4
_GROUP_ADD, _GROUP_MODIFY, _GROUP_DELETE = 0, 1, 2
_HEADER = struct.Struct("!BBHI")
_FLOW_MOD = struct.Struct("!QQBBHH2sIIIH2x")


class Message(NamedTuple):
    kind: int
    body: bytes = b""

    def packed(self, xid: int) -> bytes:
        return _HEADER.pack(VERSION, self.kind, 8 + len(self.body), xid) + self.body


BARRIER = Message(BARRIER_REQUEST)


def flow_key(
    priority: int,
    in_port: int | None = None,
    vlan: int | None = None,
    eth_dst: bytes | None = None,
    eth_type: int | None = None,
) -> bytes:
    # Fields go in the order of their numbers, the order that `replies` sorts them into.
    key = struct.pack("!BH", 0, priority)
    if in_port is not None:
        key += struct.pack("!II", _IN_PORT_FIELD, in_port)
    if eth_dst is not None:
        key += struct.pack("!I6s", _ETH_DST_FIELD, eth_dst)
    if eth_type is not None:
        key += struct.pack("!IH", _ETH_TYPE_FIELD, eth_type)
    if vlan is not None:
        key += struct.pack("!IH", _VLAN_FIELD, 0 if vlan == NO_VLAN else vlan | _VLAN_PRESENT)
    return key


def output(port: int) -> bytes:
    return struct.pack("!HHIH6x", 0, 16, port, 0xFFFF if port == CONTROLLER else 0)


def push_vlan(eth_type: int) -> bytes:
    return struct.pack("!HHH2x", 17, 8, eth_type)


def pop_vlan() -> bytes:
    return struct.pack("!HH4x", 18, 8)


def to_group(group: int) -> bytes:
    return struct.pack("!HHI", 22, 8, group)


def set_vlan(vlan: int) -> bytes:
    return struct.pack("!HHIH6x", 25, 16, _VLAN_FIELD, vlan | _VLAN_PRESENT)


def set_eth_dst(address: bytes) -> bytes:
    return struct.pack("!HHI6s2x", 25, 16, _ETH_DST_FIELD, address)


def apply(actions: bytes) -> bytes:
    return struct.pack("!HH4x", 4, 8 + len(actions)) + actions


def fast_failover(*buckets: tuple[int, bytes]) -> bytes:
    """A group that runs the actions of the first bucket whose watched port is up."""
    encoded = (struct.pack("!HHII4x", 16 + len(actions), 0, port, ANY) + actions for port, actions in buckets)
    return bytes([FAST_FAILOVER]) + b"".join(encoded)


def _match(fields: bytes) -> bytes:
    return struct.pack("!HH", 1, 4 + len(fields)) + fields + bytes(-(4 + len(fields)) % 8)


def change(key: Key, old: bytes | None, new: bytes | None) -> Message:
    """The message that takes one rule from `old` to `new`, where None is no rule."""
    if isinstance(key, int):
        if new is None:
            return Message(GROUP_MOD, struct.pack("!HBxI", _GROUP_DELETE, 0, key))
        command = _GROUP_ADD if old is None else _GROUP_MODIFY
        return Message(GROUP_MOD, struct.pack("!HBxI", command, new[0], key) + new[1:])
    command, mask = (_FLOW_DELETE_STRICT, _ALL_BITS) if new is None else (_FLOW_ADD, 0)
    head = _FLOW_MOD.pack(COOKIE, mask, key[0], command, 0, 0, key[1:3], ANY, ANY, ANY, 0)
    return Message(FLOW_MOD, head + _match(key[3:]) + (new or b""))


def packet_out(port: int, frame: bytes) -> Message:
    return Message(PACKET_OUT, struct.pack("!IIH6x", ANY, CONTROLLER, 16) + output(port) + frame)


def survey(what: int) -> Message:
    """Ask for a switch's ports, group features, groups, or those of its flows that are ours."""
    body = struct.pack("!HH4x", what, 0)
    if what == FLOW_STATS:
        body += struct.pack("!B3xII4xQQ", 0xFF, ANY, ANY, COOKIE, _ALL_BITS) + _match(b"")
    return Message(MULTIPART_REQUEST, body)
