from emulation.testbed.flow import Flow, Report
from emulation.testbed.frames import numbers_of

SOURCE, TARGET = ("a", 1), ("b", 1)


def sending(count):
    flow = Flow(1, SOURCE, TARGET, vlans=[5, 6], size=64, now=0.0)
    return flow, [flow.next_frame() for _ in range(count)]


def arrive(flow, frame, now, place=TARGET):
    return flow.arrive(place, numbers_of(frame)[1], frame, now)


def test_loss_duplicates_and_reordering_are_told_apart():
    flow, frames = sending(6)
    for now, number in enumerate([0, 3, 1, 3, 5], start=1):
        arrive(flow, frames[number], now)
    assert flow.report(9) == Report(
        sent=6, received=4, lost=2, duplicates=1, strays=0, longest_gap=1, silence=0
    )


def test_frames_on_their_way_are_lost_only_once_the_flow_stops():
    flow, frames = sending(3)
    arrive(flow, frames[0], 1)
    assert (flow.report(4).lost, flow.report(4).longest_gap) == (0, 3)
    flow.stopped = 5
    assert (flow.report(60).lost, flow.report(60).longest_gap) == (2, 4)


def test_a_frame_at_another_port_or_without_its_vlan_is_a_stray():
    flow, [frame] = sending(1)
    assert not arrive(flow, frame, 1, place=("b", 2))
    assert not arrive(flow, frame[:12] + frame[16:], 1)
    assert (flow.report(1).strays, flow.report(1).received) == (2, 0)


def test_vlans_take_turns():
    _, frames = sending(3)
    assert [frame[12:16].hex() for frame in frames] == ["81000005", "81000006", "81000005"]


def test_reset_forgets_earlier_frames_and_gaps():
    flow, frames = sending(3)
    arrive(flow, frames[0], 10)
    flow.reset(20)
    arrive(flow, frames[2], 21)
    arrive(flow, flow.next_frame(), 23)
    assert flow.report(23) == Report(
        sent=1, received=1, lost=0, duplicates=0, strays=0, longest_gap=2, silence=0
    )
