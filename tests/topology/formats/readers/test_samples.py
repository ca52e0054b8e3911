"""The public samples, against the counts in their SOURCES.md."""

import random

import pytest

from topology.errors import Invalid
from topology.formats import load_network, network_from_dict, network_to_dict
from topology.summary import summarise

# nodes, fibres (links less self-loops), surplus parallels, nodes without coordinates, components
ZOO = {
    "gml/Abilene.gml": (11, 14, 0, 0, 1),
    "gml/Geant2012.gml": (40, 61, 0, 3, 1),
    "gml/AttMpls.gml": (25, 57, 1, 0, 1),
    "gml/Cogentco.gml": (197, 245, 2, 11, 1),
    "gml/Kdl.gml": (754, 899, 4, 28, 1),
    "gml/Interoute.gml": (110, 156, 10, 14, 1),
    "gml/DialtelecomCz.gml": (193, 151, 0, 15, 56),
    "gml/Ai3.gml": (10, 9, 0, 10, 1),
    "gml/Arpanet19728.gml": (29, 32, 0, 0, 1),
    "graphml/Nsfnet.graphml": (13, 15, 0, 0, 1),
    "graphml/Geant2012.graphml": (40, 61, 0, 3, 1),
    "graphml/Uninett2011.graphml": (69, 98, 2, 3, 1),
    "graphml/Cogentco.graphml": (197, 245, 2, 11, 1),
    "graphml/Kdl.graphml": (754, 899, 4, 28, 1),
    "graphml/Interoute.graphml": (110, 156, 10, 14, 1),
    "graphml/Ntt.graphml": (47, 216, 153, 0, 16),
    "graphml/Ai3.graphml": (10, 9, 0, 10, 1),
}
SNDLIB_DEMANDS = {
    "sndlib-native/nobel-us.txt": 91,
    "sndlib-native/nobel-eu.txt": 371,
    "sndlib-native/germany50.txt": 662,
    "sndlib-native/cost266.txt": 1327,
    "sndlib-native/janos-us.txt": 650,
    "sndlib-xml/nobel-us.xml": 91,
    "sndlib-xml/nobel-eu.xml": 378,
    "sndlib-xml/janos-us.xml": 650,
    "sndlib-xml/germany50.xml": 662,
}
GNPY = {
    "gnpy/CORONET_CONUS_Topology.json": (75, 99),
    "gnpy/CORONET_Global_Topology.json": (100, 136),
    "gnpy/meshTopologyExampleV2.json": (5, 6),
    "gnpy/Sweden_OpenROADMv5_example_network.json": (15, 22),
}
WITH_LENGTHS = {
    "txt/nsfnet_chen.txt": (14, 22, 21300),
    "nodelink-json/nsfnet_deeprmsa_undirected.json": (14, 22, 21300),
    "nodelink-json/cost239_deeprmsa_undirected.json": (11, 26, 30090),
    "nodelink-json/cost239_ptrnet_real_undirected.json": (11, 26, 14954),
}


def costs_by_ends(network):
    return {frozenset((fibre.a, fibre.b)): fibre.cost for fibre in network.fibres}


@pytest.mark.parametrize("sample", ZOO)
def test_zoo(topologies, sample):
    network = load_network(topologies / sample)
    summary = summarise(network)
    unplaced = sum(node.lat is None for node in network.nodes)
    assert (summary.nodes, summary.fibres, summary.parallel_fibres, unplaced, summary.components) == ZOO[
        sample
    ]
    assert (len(network.node_ids), len(network.fibre_ids)) == ZOO[sample][:2]
    assert any("dropped 2 self-loops" in warning for warning in network.warnings) == ("Interoute" in sample)
    again = network_from_dict(network_to_dict(network))
    assert (again.nodes, again.fibres) == (network.nodes, network.fibres)


@pytest.mark.parametrize("sample", SNDLIB_DEMANDS)
def test_sndlib_equals_the_built_in_network(topologies, sample):
    network = load_network(topologies / sample)
    built_in = load_network(network.name)
    assert (len(network.nodes), len(network.fibres)) == (len(built_in.nodes), len(built_in.fibres))
    assert costs_by_ends(network) == pytest.approx(costs_by_ends(built_in), rel=0.002)
    assert len(network.demands) == SNDLIB_DEMANDS[sample]
    assert network.demands.items() <= built_in.demands.items()
    assert any("once for each direction" in warning for warning in network.warnings) == ("janos" in sample)


@pytest.mark.parametrize("sample", GNPY)
def test_gnpy(topologies, sample):
    network = load_network(topologies / sample)
    assert (len(network.nodes), len(network.fibres)) == GNPY[sample]
    assert not any(fibre.one_way for fibre in network.fibres)


def test_gnpy_spans_add_up_and_a_sketch_s_coordinates_are_not_degrees(topologies):
    network = load_network(topologies / "gnpy/meshTopologyExampleV2.json")
    assert costs_by_ends(network)[frozenset(("Lannion_CAS", "Lorient_KMA"))] == 20 + 50 + 60
    assert all(node.lat is None and node.x is not None for node in network.nodes)


def test_a_gnpy_service_file_is_no_network(topologies):
    with pytest.raises(Invalid, match="GNPy service file"):
        load_network(topologies / "gnpy/meshTopologyExampleV2_services.json")


@pytest.mark.parametrize("sample", WITH_LENGTHS)
def test_lengths(topologies, sample):
    network = load_network(topologies / sample)
    total = sum(fibre.cost for fibre in network.fibres)
    assert (len(network.nodes), len(network.fibres), total) == WITH_LENGTHS[sample]
    assert network.warnings == ()


SMALL = [
    "gml/Ai3.gml",
    "graphml/Ai3.graphml",
    "sndlib-native/nobel-us.txt",
    "gnpy/meshTopologyExampleV2.json",
    "nodelink-json/nsfnet_deeprmsa_undirected.json",
    "txt/nsfnet_chen.txt",
]


@pytest.mark.parametrize("sample", SMALL)
def test_windows_saves_the_same_network(topologies, load, sample):
    text = (topologies / sample).read_text(encoding="utf-8")
    assert network_to_dict(load(text.replace("\n", "\r\n").encode("utf-16"))) == network_to_dict(load(text))


@pytest.mark.parametrize("sample", SMALL)
def test_a_file_cut_short_is_refused_with_a_line(topologies, refusal, sample):
    text = (topologies / sample).read_text(encoding="utf-8")
    assert refusal(text[: text.index("\n", len(text) * 3 // 4)]).startswith("line ")


@pytest.mark.parametrize("sample", SMALL)
def test_damage_gives_a_message_and_never_a_crash(topologies, load, sample):
    text = (topologies / sample).read_text(encoding="utf-8")
    chance = random.Random(sample)
    refused = 0
    for _ in range(40):
        at = chance.randrange(len(text))
        try:
            load(
                text[:at]
                + chance.choice(['"', "[", "]", "(", "<", "\n", "-", ""])
                + text[at + chance.randrange(30) :]
            )
        except Invalid:
            refused += 1
    assert refused
