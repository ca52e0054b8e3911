"""Optical paths as rules. Only this module knows that a channel is an outer 802.1ad tag.

Turning back: a node whose next fibre is down marks the tag and returns the frame along the path, and the first
node puts marked frames on the other path. Both paths carry those rules all the time, and the last node accepts
both, so moving a service rewrites only its ends.
"""

from collections import defaultdict
from collections.abc import Container, Sequence
from itertools import pairwise

from ryu_app.southbound.openflow import wire
from ryu_app.southbound.optics import Attachment, Hop, Port, Steering

SERVICE_TAG = 0x88A8
TURNED_BACK = 2048
PRIORITY = 40_000

Rules = dict[int, wire.Table]


Hops = Sequence[Hop]
# The switches that have fast-failover groups, or None for a service whose frames are never turned back.
Turning = Container[int] | None


def path_rules(attachment: Attachment, hops: Hops, turning: Turning) -> Rules:
    """Cross-connect, conversion and drop rules."""
    rules: Rules = defaultdict(dict)
    _carry(rules, hops, attachment.target, turning)
    if attachment.bidirectional:
        _carry(rules, _reverse(hops), attachment.source, turning)
    return rules


def end_rules(attachment: Attachment, steering: Steering, turning: Turning) -> Rules:
    """Add rules."""
    rules: Rules = defaultdict(dict)
    working, standby, standby_failed = steering
    spare = standby[0] if standby else None
    _add(rules, attachment.source, attachment.vlan, working[0], spare, turning, standby_failed)
    if attachment.bidirectional:
        first, spare = _reverse(working[-1:])[0], _reverse(standby[-1:])[0] if standby else None
        _add(rules, attachment.target, attachment.vlan, first, spare, turning, standby_failed)
    return rules


def turns_back(hops: Hops, turning: Turning) -> bool:
    """Whether the switches return a path's frames by themselves, wherever a port on it goes down."""
    return turning is not None and all(_can_turn(hop, turning) for hop in (*hops, *_reverse(hops)))


def _reverse(hops: Hops) -> list[Hop]:
    return [Hop(hop.enter, hop.leave, hop.channel) for hop in reversed(hops)]


def _carry(rules: Rules, hops: Hops, client: Port, turning: Turning) -> None:
    for arriving, leaving in pairwise(hops):
        table = rules[leaving.leave.node]
        back = arriving.enter.number
        onward = wire.output(leaving.leave.number) if arriving.channel == leaving.channel else _onto(leaving)
        if turning is not None:
            mark = wire.set_vlan(arriving.channel + TURNED_BACK)
            table[_turned_back_from(leaving)] = wire.apply(mark + wire.output(back))
            if _can_turn(leaving, turning):
                turn = mark + wire.output(wire.IN_PORT)
                table[_group(leaving)] = wire.fast_failover((leaving.leave.number, onward), (back, turn))
                onward = wire.to_group(_group(leaving))
        table[wire.flow_key(PRIORITY, back, arriving.channel)] = wire.apply(onward)
    last = hops[-1]
    drop = wire.apply(wire.pop_vlan() + wire.output(client.number))
    rules[client.node][wire.flow_key(PRIORITY, last.enter.number, last.channel)] = drop


def _add(
    rules: Rules,
    client: Port,
    vlan: int | None,
    working: Hop,
    standby: Hop | None,
    turning: Turning,
    standby_failed: bool,
) -> None:
    table = rules[client.node]
    onward = _onto(working)
    if standby and turning is not None:
        # Only one path's frames are rescued: with both cut, they would otherwise circle for ever.
        failed, refuge = (standby, working) if standby_failed else (working, standby)
        table[_turned_back_from(failed)] = wire.apply(_onto(refuge))
        if _can_turn(working, turning) and _can_turn(standby, turning):
            buckets = [(hop.leave.number, _onto(hop)) for hop in (working, standby)]
            table[_group(working)] = wire.fast_failover(*buckets)
            table[_group(standby)] = wire.fast_failover(*reversed(buckets))
            onward = wire.to_group(_group(working))
    table[wire.flow_key(PRIORITY, client.number, vlan)] = wire.apply(wire.push_vlan(SERVICE_TAG) + onward)


def _onto(hop: Hop) -> bytes:
    return wire.set_vlan(hop.channel) + wire.output(hop.leave.number)


def _turned_back_from(hop: Hop) -> bytes:
    return wire.flow_key(PRIORITY, hop.leave.number, hop.channel + TURNED_BACK)


def _group(hop: Hop) -> int:
    """A lit channel on an outgoing port has one holder, so the two name a group without any bookkeeping."""
    return wire.FIRST_GROUP + (hop.leave.number << 11 | hop.channel)


def _can_turn(hop: Hop, turning: Container[int]) -> bool:
    return hop.leave.node in turning and _group(hop) < wire.FIRST_GROUP + wire.GROUP_COUNT
