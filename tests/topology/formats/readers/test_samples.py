"""The public samples, against the counts in their SOURCES.md."""

import random

import pytest

from topology.errors import Invalid
from topology.formats import load_network, network_from_dict, network_to_dict
from topology.formats.requests import read_requests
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

# nodes, fibres, demands, risk groups, channels
OTHER_TOOLS = {
    "net2plan/example4nodes.n2p": (4, 5, 0, 0, {40}),
    "net2plan/NSFNet_N14_E42.n2p": (14, 21, 0, 0, {40}),
    "net2plan/eon_N18_E66_withTraffic.n2p": (18, 33, 306, 0, {40}),
    "net2plan/example7nodes_ipOverWDM.n2p": (7, 8, 42, 8, {40}),
    "net2plan/niw_example7nodes_ipOverWdm.n2p": (7, 8, 0, 0, {320}),  # two node elements stand for "anywhere"
    "net2plan/topFiveSpain.n2p": (5, 0, 0, 0, set()),
    "headerless/us_network.txt": (24, 43, 0, 0, {40}),
    "headerless/nsf_network.txt": (14, 22, 0, 0, {40}),
    "headerless/europe_network.txt": (27, 55, 0, 0, {40}),
    "flexnetsim/NSFNet.json": (14, 22, 0, 0, {320}),
    "flexnetsim/Cost239.json": (11, 26, 0, 0, {320}),
    "matrix/nsfnet.txt": (16, 19, 0, 0, {40}),
    "matrix/nsfnet.csv": (16, 19, 0, 0, {40}),
    "nodelink-json/geant2_directed.json": (35, 55, 0, 0, {40}),
}
WORKBOOKS = ["excel/meshTopologyExampleV2.xls", "excel/CORONET_Global_Topology.xlsx"]
SERVICES = "gnpy/meshTopologyExampleV2_services.json"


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
        load_network(topologies / SERVICES)


@pytest.mark.parametrize("sample", WITH_LENGTHS)
def test_lengths(topologies, sample):
    network = load_network(topologies / sample)
    total = sum(fibre.cost for fibre in network.fibres)
    assert (len(network.nodes), len(network.fibres), total) == WITH_LENGTHS[sample]
    assert network.warnings == ()


@pytest.mark.parametrize("sample", OTHER_TOOLS)
def test_other_tools(topologies, sample):
    network = load_network(topologies / sample)
    groups = {group for fibre in network.fibres for group in fibre.srlgs}
    channels = {fibre.channels.bit_count() for fibre in network.fibres}
    counts = len(network.nodes), len(network.fibres), len(network.demands), len(groups), channels
    assert counts == OTHER_TOOLS[sample]
    assert len(costs_by_ends(network)) == sum(not fibre.one_way for fibre in network.fibres)


def test_a_missing_row_and_an_unlike_one_are_named(topologies):
    warnings = " ".join(load_network(topologies / "headerless/us_network.txt").warnings)
    assert "no row back (18-19)" in warnings and "1 fibre differ (6-7)" in warnings


@pytest.mark.parametrize("sample", WORKBOOKS)
def test_a_gnpy_workbook_equals_the_json_of_its_name(topologies, sample):
    workbook = load_network(topologies / sample)
    document = load_network((topologies / sample.replace("excel", "gnpy")).with_suffix(".json"))
    assert (set(workbook.node_ids), len(workbook.fibres)) == (set(document.node_ids), len(document.fibres))
    # The JSON rounds its lengths to metres.
    assert costs_by_ends(workbook) == pytest.approx(costs_by_ends(document), abs=0.001)


@pytest.mark.parametrize(
    ("sample", "unread"), [(SERVICES, "trx_type, spacing"), (WORKBOOKS[0], "TRX type, Mode")]
)
def test_gnpy_s_services_keep_their_rates_paths_and_disjointness(topologies, sample, unread):
    network, warnings = load_network(topologies / WORKBOOKS[0], optics="coherent", channels=384), []
    lines = read_requests(topologies / sample, network, {}, warnings)
    requests = {request.name: request for _, request in lines}
    assert [request.gbps for request in requests.values()] == [100, 200, 60, 150, 20, 300, 400, 400]
    assert requests["1"].waypoints == ["Lannion_CAS", "Lorient_KMA"]
    apart = {frozenset((name, other)) for name, request in requests.items() for other in request.apart_from}
    assert apart == {frozenset("13"), frozenset("45")}
    assert any("not honoured" in warning and unread in warning for warning in warnings)


def test_every_sample_is_in_a_test(topologies):
    files = {str(path.relative_to(topologies)) for path in topologies.glob("*/*")}
    assert files == {*ZOO, *SNDLIB_DEMANDS, *GNPY, *WITH_LENGTHS, *OTHER_TOOLS, *WORKBOOKS, SERVICES}


SMALL = [
    "net2plan/example4nodes.n2p",
    "flexnetsim/Cost239.json",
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
