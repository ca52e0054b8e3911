"""Optical paths as rules. Only this module knows that a channel is an outer 802.1ad tag.

Turning back: a node whose next fibre is down marks the tag and returns the frame along the path, and the first
node puts marked frames on the other path. Both paths carry those rules all the time, and the last node accepts
both, so moving a service rewrites only its ends.
"""

from collections import defaultdict
from collections.abc import Container, Sequence
from itertools import pairwise
from typing import NamedTuple

from ryu_app.openflow import wire

SERVICE_TAG = 0x88A8
TURNED_BACK = 2048
PRIORITY = 40_000

Rules = dict[int, wire.Table]


class End(NamedTuple):
    dpid: int
    port: int


class Hop(NamedTuple):
    leave: End
    enter: End
    channel: int


Hops = Sequence[Hop]
# The switches that have fast-failover groups, or None for a service whose frames are never turned back.
Turning = Container[int] | None


class Attachment(NamedTuple):
    """Where a service meets its clients."""

    source: End
    target: End
    vlan: int | None
    bidirectional: bool


def path_rules(attachment: Attachment, hops: Hops, turning: Turning) -> Rules:
    """Cross-connect, conversion and drop rules."""
    rules: Rules = defaultdict(dict)
    _carry(rules, hops, attachment.target, turning)
    if attachment.bidirectional:
        _carry(rules, _reverse(hops), attachment.source, turning)
    return rules


def end_rules(
    attachment: Attachment, working: Hops, standby: Hops | None, turning: Turning, just_left: bool
) -> Rules:
    """Add rules. `just_left` says that the standby has failed and may still hold frames to rescue."""
    rules: Rules = defaultdict(dict)
    _add(
        rules,
        attachment.source,
        attachment.vlan,
        working[0],
        standby[0] if standby else None,
        turning,
        just_left,
    )
    if attachment.bidirectional:
        spare = _reverse(standby[-1:])[0] if standby else None
        _add(rules, attachment.target, attachment.vlan, _reverse(working[-1:])[0], spare, turning, just_left)
    return rules


def turns_back(hops: Hops, turning: Turning) -> bool:
    """Whether the switches return a path's frames by themselves, wherever a port on it goes down."""
    return turning is not None and all(_can_turn(hop, turning) for hop in (*hops, *_reverse(hops)))


def _reverse(hops: Hops) -> list[Hop]:
    return [Hop(hop.enter, hop.leave, hop.channel) for hop in reversed(hops)]


def _carry(rules: Rules, hops: Hops, client: End, turning: Turning) -> None:
    for arriving, leaving in pairwise(hops):
        table = rules[leaving.leave.dpid]
        back = arriving.enter.port
        onward = wire.output(leaving.leave.port) if arriving.channel == leaving.channel else _onto(leaving)
        if turning is not None:
            mark = wire.set_vlan(arriving.channel + TURNED_BACK)
            table[_turned_back_from(leaving)] = wire.apply(mark + wire.output(back))
            if _can_turn(leaving, turning):
                turn = mark + wire.output(wire.IN_PORT)
                table[_group(leaving)] = wire.fast_failover((leaving.leave.port, onward), (back, turn))
                onward = wire.to_group(_group(leaving))
        table[wire.flow_key(PRIORITY, back, arriving.channel)] = wire.apply(onward)
    last = hops[-1]
    drop = wire.apply(wire.pop_vlan() + wire.output(client.port))
    rules[client.dpid][wire.flow_key(PRIORITY, last.enter.port, last.channel)] = drop


def _add(
    rules: Rules,
    client: End,
    vlan: int | None,
    working: Hop,
    standby: Hop | None,
    turning: Turning,
    just_left: bool,
) -> None:
    table = rules[client.dpid]
    onward = _onto(working)
    if standby and turning is not None:
        # Only one path's frames are rescued: with both cut, they would otherwise circle for ever.
        failed, refuge = (standby, working) if just_left else (working, standby)
        table[_turned_back_from(failed)] = wire.apply(_onto(refuge))
        if _can_turn(working, turning) and _can_turn(standby, turning):
            buckets = [(hop.leave.port, _onto(hop)) for hop in (working, standby)]
            table[_group(working)] = wire.fast_failover(*buckets)
            table[_group(standby)] = wire.fast_failover(*reversed(buckets))
            onward = wire.to_group(_group(working))
    table[wire.flow_key(PRIORITY, client.port, vlan)] = wire.apply(wire.push_vlan(SERVICE_TAG) + onward)


def _onto(hop: Hop) -> bytes:
    return wire.set_vlan(hop.channel) + wire.output(hop.leave.port)


def _turned_back_from(hop: Hop) -> bytes:
    return wire.flow_key(PRIORITY, hop.leave.port, hop.channel + TURNED_BACK)


def _group(hop: Hop) -> int:
    """A lit channel on an outgoing port has one holder, so the two name a group without any bookkeeping."""
    return wire.FIRST_GROUP + (hop.leave.port << 11 | hop.channel)


def _can_turn(hop: Hop, turning: Container[int]) -> bool:
    return hop.leave.dpid in turning and _group(hop) < wire.FIRST_GROUP + wire.GROUP_COUNT
