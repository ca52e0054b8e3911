"""The small inputs beside the public samples, against their README.md."""

import pytest

import twinlight
from topology.formats import load_network
from topology.formats.requests import read_requests


@pytest.fixture
def inputs(topologies):
    return topologies.parent / "inputs"


@pytest.mark.parametrize(
    ("file", "counts", "outcome", "warning"),
    [
        ("repeated-edge.json", (4, 4), "no_route", "listed again (P-Q)"),
        ("one-row-missing.csv", (4, 4), "no_route", "no row back (S-Q)"),
        ("unequal-channels.csv", (3, 3), "no_channels", "1 fibre differ (P-Q)"),
        ("two-named-fibres.csv", (3, 3), 140, "kept as parallel fibres (P-Q)"),
        ("gnpy-add-drop-amp.json", (3, 3), 180, ""),
        ("gnpy-parallel-crossed.json", (2, 2), 152, "2 fibres differ (P-Q)"),
        ("links-sheet.csv", (3, 3), 150, "Fiber type"),
    ],
)
def test_the_pair_from_p_to_q(inputs, file, counts, outcome, warning):
    network = load_network(inputs / file)
    answer = twinlight.route(network, "P", "Q")
    assert ((len(network.nodes), len(network.fibres)), answer.blocked or answer.cost) == (counts, outcome)
    assert warning in " ".join(network.warnings) if warning else not network.warnings


@pytest.mark.parametrize(
    ("file", "nodes", "lengths"),
    [
        ("gnpy-parallel-crossed.json", "PQ", [51, 101]),
        ("matrix-lettered.csv", "ABCD", [40, 70, 60, 50, 30]),
        ("headerless.txt", "012", [40, 50, 60]),
    ],
)
def test_nodes_and_lengths(inputs, file, nodes, lengths):
    network = load_network(inputs / file)
    assert (list(network.node_ids), [fibre.km for fibre in network.fibres]) == (list(nodes), lengths)


def test_cable_ids_are_risk_groups(inputs):
    groups = {fibre.name: fibre.srlgs for fibre in load_network(inputs / "links-sheet.csv").fibres}
    assert groups == {"P-Q": ("K1",), "Q-R": ("K2",), "R-P": ("K2",)}


def test_bandwidth_is_a_bit_rate(inputs):
    requests = read_requests(
        inputs / "requests-bandwidth.csv", load_network("nobel-us", optics="coherent"), {}, []
    )
    assert [request.gbps for _, request in requests] == [100, 400]
