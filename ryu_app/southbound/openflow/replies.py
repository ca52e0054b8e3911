"""The messages that we read. `dumps.py` reads the tables that multipart replies hold."""

import struct
from typing import NamedTuple

from ryu_app.southbound.openflow import wire

_ERROR_TYPES = {1: "bad request", 2: "bad action", 3: "bad instruction", 4: "bad match"}
_ERRORS = {(5, 1): "the flow table is full", (6, 0): "the group exists", (6, 3): "it is out of groups"}
IS_SLAVE, STALE = "another controller is its master", "it obeys a controller that was elected later"
_ROLE_ERRORS = {(1, 10): IS_SLAVE, (11, 0): STALE}
_PORT_DELETED, _PORT_SIZE, _MORE = 1, 64, 1
_PORT_DOWN, _NO_RECEIVE, _NO_FORWARD, _LINK_DOWN = 1, 4, 32, 1
_IN_PORT = wire.IN_PORT_FIELD.to_bytes(4)


class Port(NamedTuple):
    number: int
    name: str
    up: bool


class Part(NamedTuple):
    """One message of a multipart reply, or a role reply."""

    xid: int
    body: bytes
    more: bool


class PortChanged(NamedTuple):
    port: Port
    deleted: bool


class PacketIn(NamedTuple):
    """A switch may send less of the frame than its `size`."""

    port: int
    frame: bytes
    size: int


class Barrier(NamedTuple):
    xid: int


class Error(NamedTuple):
    xid: int
    reason: str


Reply = Part | PortChanged | PacketIn | Barrier | Error


def decode(raw: bytes) -> Reply | None:
    """What a message from a switch says, or None if it is not ours to read or is malformed."""
    try:
        kind, xid = struct.unpack_from("!xB2xI", raw)
        if kind == wire.BARRIER_REPLY:
            return Barrier(xid)
        if kind == wire.PACKET_IN:
            return _packet_in(raw)
        if kind == wire.PORT_STATUS:
            return PortChanged(_port(raw, 16), raw[8] == _PORT_DELETED)
        if kind == wire.ERROR:
            error, code = struct.unpack_from("!HH", raw, 8)
            words = _ERRORS.get((error, code)) or _ERROR_TYPES.get(error, "refused")
            return Error(
                xid, _ROLE_ERRORS.get((error, code)) or f"{words} (OpenFlow error {error}, code {code})"
            )
        if kind == wire.ROLE_REPLY:
            return Part(xid, raw[8:], more=False)
        if kind == wire.MULTIPART_REPLY and xid >> 16 == wire.READING:
            return Part(xid, raw[16:], bool(raw[11] & _MORE))
    except (struct.error, IndexError):
        pass
    return None


def ports_in(body: bytes) -> list[Port]:
    return [_port(body, start) for start in range(0, len(body), _PORT_SIZE)]


def has_fast_failover(group_features: bytes) -> bool:
    return bool(int.from_bytes(group_features[:4]) >> wire.FAST_FAILOVER & 1)


def is_open_vswitch(description: bytes) -> bool:
    return description.startswith(b"Nicira") or description[256:].startswith(b"Open vSwitch")


def _packet_in(raw: bytes) -> PacketIn | None:
    size, length = struct.unpack_from("!H12xH", raw, 12)
    for field in wire.fields_in(raw[28 : 24 + length]):
        if field.startswith(_IN_PORT):
            return PacketIn(int.from_bytes(field[4:]), raw[24 + length + -length % 8 + 2 :], size)
    return None


def _port(raw: bytes, start: int) -> Port:
    number, name, config, state = struct.unpack_from("!I12x16sII24x", raw, start)
    down = config & (_PORT_DOWN | _NO_RECEIVE | _NO_FORWARD) or state & _LINK_DOWN
    return Port(number, name.split(b"\0")[0].decode(errors="replace"), not down)
