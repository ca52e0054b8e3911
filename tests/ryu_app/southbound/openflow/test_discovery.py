import pytest

from tests.ryu_app.bench import Frame, network_of
from tests.ryu_app.southbound.openflow.bench import OpenFlowBench
from topology.formats import load_network


@pytest.fixture
def bench():
    return OpenFlowBench(network_of("AB BC CD DA"))


def hellos_at(bench, *ports):
    """What hosts on these ports would hear in the next few seconds."""
    heard, send = {}, bench.send

    def listen(node, port, frame):
        if (node, port) in ports:
            heard[node, port] = frame
        send(node, port, frame)

    bench.send = listen
    bench.until(lambda: len(heard) == len(ports))
    return [heard[port] for port in ports]


def fibre_count(bench):
    bench.run(0.2)
    return len(bench.call("topology")["fibres"])


def test_a_host_cannot_forge_a_probe(bench):
    for here, there in [("A", "C"), ("C", "A")] * 2:
        [hello] = hellos_at(bench, (here, 1))
        claimed = hello.data[:22] + bytes([bench.switches[there].dpid]) + hello.data[23:]
        bench.inject(here, 1, Frame((), claimed))
    assert fibre_count(bench) == 4


def test_recorded_probes_played_into_each_others_ports_make_no_fibre(bench):
    from_a, from_c = hellos_at(bench, ("A", 1), ("C", 1))
    for _ in range(3):
        bench.inject("C", 1, from_a)
        bench.inject("A", 1, from_c)
        assert fibre_count(bench) == 4


def test_a_flood_of_probe_frames_is_muted_for_a_while(bench):
    [hello] = hellos_at(bench, ("A", 1))
    empty = bench.tables()
    for _ in range(60):
        bench.inject("A", 1, hello)
    bench.run(0.2)
    assert bench.switches["A"].forward(1, hello) == []
    assert bench.call("status")["problems"] == ["port 1 of A is muted: it floods probe frames"]
    bench.run(11)
    assert bench.tables() == empty


def test_no_service_carries_a_probe(bench):
    [hello] = hellos_at(bench, ("B", 1))
    bench.create("s", "A", "C")
    [(port, _)] = bench.switches["A"].forward(1, hello)
    assert ("A", port) not in bench.wires


def test_rewired_ports_replace_their_fibres(bench):
    (a, b), (c, d) = bench.ends["AB"], bench.ends["CD"]
    bench.wires |= {a: c, c: a, b: d, d: b}
    bench.start()
    bench.run(1)
    assert sorted(fibre["a"] + fibre["b"] for fibre in bench.call("topology")["fibres"]) == [
        "AC",
        "BC",
        "BD",
        "DA",
    ]
    differences = bench.call("status")["differences"]
    assert "fibre AB (A to B) is in the file, but was not discovered" in differences
    assert "fibre A-C (A port 3 to C port 4) was discovered, but is not in the file" in differences


def test_a_switch_that_stays_away_is_forgotten_unless_the_file_lists_it():
    bench = OpenFlowBench(network_of("AB BC CD DA"))
    bench.network, bench.records = None, {}
    bench.start()
    bench.disconnect("D")
    bench.switches["D"].flows.clear()
    bench.run(32)
    topology = bench.call("topology")
    assert [node["name"] for node in topology["nodes"]] == ["A", "B", "C"]
    assert [fibre["name"] for fibre in topology["fibres"]] == ["A-B", "B-C"]


def test_on_a_large_network_probes_slow_down_for_switches_that_lag():
    def probes_in_a_second():
        before = bench.probes
        bench.run(1)
        return bench.probes - before

    network = load_network("gabriel-100")
    bench = OpenFlowBench(network)
    assert bench.call("status")["fibres"] == len(network.fibres)
    bench.run(1)
    brisk = probes_in_a_second()
    assert len(network.fibres) * 4 < brisk < 1200
    bench.delay = 0.08
    bench.run(2)
    assert probes_in_a_second() < brisk / 2
    assert not [event for event in bench.events if event["type"] in ("fibre_down", "node_disconnected")]
