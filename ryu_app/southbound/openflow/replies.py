"""The part of OpenFlow 1.3 that we read."""

import struct
from collections.abc import Iterator
from typing import NamedTuple

from ryu_app.southbound.openflow import wire

_ERROR_TYPES = {1: "bad request", 2: "bad action", 3: "bad instruction", 4: "bad match"}
_ERRORS = {(5, 1): "the flow table is full", (6, 0): "the group exists", (6, 3): "it is out of groups"}
_PORT_DELETED = 1


class Port(NamedTuple):
    number: int
    name: str
    up: bool


class Rules(NamedTuple):
    table: wire.Table


class Ports(NamedTuple):
    ports: list[Port]
    more: bool


class GroupFeatures(NamedTuple):
    fast_failover: bool


class PortChanged(NamedTuple):
    port: Port
    deleted: bool


class PacketIn(NamedTuple):
    port: int
    frame: bytes


class Barrier(NamedTuple):
    xid: int


class Refusal(NamedTuple):
    xid: int
    reason: str


Reply = Rules | Ports | GroupFeatures | PortChanged | PacketIn | Barrier | Refusal


def decode(raw: bytes) -> Reply | None:
    """What a message from a switch says, or None if it is not ours to read or is malformed."""
    try:
        kind, xid = struct.unpack_from("!xB2xI", raw)
        if kind == wire.BARRIER_REPLY:
            return Barrier(xid)
        if kind == wire.PACKET_IN:
            fields, end = _match(raw, 24)
            return PacketIn(int.from_bytes(fields[0][4:]), raw[end + 2 :])
        if kind == wire.PORT_STATUS:
            return PortChanged(_port(raw, 16), raw[8] == _PORT_DELETED)
        if kind == wire.ERROR:
            error, code = struct.unpack_from("!HH", raw, 8)
            words = _ERRORS.get((error, code)) or _ERROR_TYPES.get(error, "refused")
            return Refusal(xid, f"{words} (OpenFlow error {error}, code {code})")
        if kind == wire.MULTIPART_REPLY and xid == wire.SURVEY_XID:
            return _survey(raw)
    except (struct.error, IndexError):
        pass
    return None


def _survey(raw: bytes) -> Reply | None:
    what, flags = struct.unpack_from("!HH", raw, 8)
    if what == wire.PORT_DESC:
        return Ports([_port(raw, start) for start in range(16, len(raw), 64)], bool(flags & 1))
    if what == wire.GROUP_FEATURES:
        return GroupFeatures(bool(struct.unpack_from("!I", raw, 16)[0] >> wire.FAST_FAILOVER & 1))
    table: wire.Table = {}
    for entry in _entries(raw):
        if what == wire.FLOW_STATS:
            fields, end = _match(entry, 48)
            table[entry[2:3] + entry[12:14] + b"".join(fields)] = entry[end:]
        elif 0 <= (group := int.from_bytes(entry[4:8])) - wire.FIRST_GROUP < wire.GROUP_COUNT:
            table[group] = entry[2:3] + entry[8:]
    return Rules(table)


def _entries(raw: bytes) -> Iterator[bytes]:
    start = 16
    while length := int.from_bytes(raw[start : start + 2]):
        yield raw[start : start + length]
        start += length


def _match(raw: bytes, start: int) -> tuple[list[bytes], int]:
    """A match's fields in the order of their numbers, and where the match ends."""
    length = int.from_bytes(raw[start + 2 : start + 4])
    fields = []
    place = start + 4
    while place < start + length:
        fields.append(raw[place : (place := place + 4 + raw[place + 3])])
    return sorted(fields), start + length + -length % 8


def _port(raw: bytes, start: int) -> Port:
    number, name, config, state = struct.unpack_from("!I12x16sII", raw, start)
    return Port(number, name.split(b"\0")[0].decode(errors="replace"), not (config & 1 or state & 1))
