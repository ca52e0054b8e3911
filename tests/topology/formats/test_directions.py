"""The one rule: A-B and B-A are one fibre, and A-B twice is two, unless the file says otherwise."""

import json
import random
from collections import Counter

import networkx as nx
import pytest

import twinlight
from benchmarks import writers
from benchmarks.writers import delimited, link_sheet, name, named, xls, xlsx
from topology.channels import channels_in
from topology.errors import Invalid


def graph_of(nodes, links, directed):
    graph = nx.MultiDiGraph() if directed else nx.MultiGraph()
    graph.add_nodes_from(map(name, range(nodes)))
    graph.add_weighted_edges_from(named(links), weight="km")
    return graph


def unmarked_gml(nodes, links):
    sites = "".join(f"node [ id {node} ]\n" for node in range(nodes))
    return (
        f"graph [\n{sites}" + "".join(f"edge [ source {a} target {b} km {km} ]\n" for a, b, km in links) + "]"
    )


def unmarked_json(nodes, links):
    lines = [{"source": a, "target": b, "km": km} for a, b, km in links]
    return json.dumps({"nodes": [{"id": node} for node in range(nodes)], "links": lines})


def gnpy(nodes, links):
    elements, connections = [{"uid": f"roadm {name(node)}", "type": "Roadm"} for node in range(nodes)], []
    for place, (a, b, km) in enumerate(named(links)):
        elements.append({"uid": (uid := f"span {place}"), "type": "Fiber", "params": {"length": km}})
        connections += [
            {"from_node": f"roadm {a}", "to_node": uid},
            {"from_node": uid, "to_node": f"roadm {b}"},
        ]
    return json.dumps({"elements": elements, "connections": connections})


LISTS = {
    "CSV": lambda _, links: delimited([["from", "to", "km"], *named(links)]),
    "unknown header": lambda _, links: delimited([["Mistä", "Mihin", "Pituus"], *named(links)], ";"),
    "no header": lambda _, links: delimited(links, " "),
    "no header, with names": lambda _, links: delimited(named(links)),
    "networkx edge list": lambda _, links: "".join(f"{a} {b} {{'km': {km}}}\n" for a, b, km in links),
    "DeepRMSA": lambda nodes, links: f"{nodes}\n{len(links)}\n" + delimited(links, " "),
    "xlsx": lambda _, links: xlsx(link_sheet(links)),
    "xls": lambda _, links: xls(link_sheet(links)),
    "GML": unmarked_gml,
    "node-link": unmarked_json,
}
GRAPHS = {
    "marked GML": lambda graph: "\n".join(nx.generate_gml(graph)),
    "GraphML": lambda graph: "\n".join(nx.generate_graphml(graph)),
    "marked node-link": lambda graph: json.dumps(nx.node_link_data(graph, edges="links")),
}
DIRECTED = {
    "GNPy": gnpy,
    "Flex Net Sim": writers.flexnetsim,
    **{f"Net2Plan {n}": lambda *graph, n=n: writers.net2plan(*graph, n) for n in (1, 3, 6)},
    **{kind: lambda *graph, write=write: write(graph_of(*graph, True)) for kind, write in GRAPHS.items()},
}
UNDIRECTED = {
    "GNPy workbook": lambda *graph: xlsx(writers.gnpy_sheets(*graph)),
    **{kind: lambda *graph, write=write: write(graph_of(*graph, False)) for kind, write in GRAPHS.items()},
}


def multigraphs(seed):
    """Connected, and with no two fibres within 10 km of each other in length."""
    for trial in range(25):
        chance = random.Random(f"{seed} {trial}")
        nodes = chance.randint(5, 9)
        ends = [(chance.randrange(node), node) for node in range(1, nodes)]
        ends += [tuple(sorted(chance.sample(range(nodes), 2))) for _ in range(chance.randint(0, 4))]
        ends += chance.choices(ends, k=chance.randint(0, 4))
        lengths = chance.sample(range(20, 900, 10), len(ends))
        yield chance, nodes, [(*pair, km) for pair, km in zip(ends, lengths, strict=True)]


def listed(way, fibres, chance):
    back = [(b, a, km) for a, b, km in fibres]
    if way == "once":
        return chance.sample(fibres, len(fibres))
    if way == "each with its way back":
        return [link for pair in zip(fibres, back, strict=True) for link in pair]
    if way == "lengths that differ":
        back = [(a, b, km - chance.randrange(4)) for a, b, km in back]
    links = chance.sample(fibres + back, 2 * len(fibres))
    return sorted(links) if way == "by source" else links[1:] if way == "a row missing" else links


def fibres_of(network):
    assert not any(fibre.one_way for fibre in network.fibres)
    return Counter((*sorted(int(end.lstrip("N")) for end in (f.a, f.b)), f.km) for f in network.fibres)


BOTH_WAYS = ["each with its way back", "by source", "shuffled", "lengths that differ"]


@pytest.mark.parametrize(
    ("write", "ways"),
    [
        pytest.param(write, ways, id=f"{kind}, {len(ways)} ways")
        for formats, ways in (
            (LISTS, ["once", "a row missing", *BOTH_WAYS]),
            (DIRECTED, BOTH_WAYS),
            (UNDIRECTED, ["once"]),
        )
        for kind, write in formats.items()
    ],
)
def test_a_multigraph_comes_back_however_its_directions_are_listed(load, write, ways):
    for way in ways:
        for chance, nodes, fibres in multigraphs(way):
            network = load(write(nodes, listed(way, fibres, chance)))
            assert (len(network.nodes), fibres_of(network)) == (nodes, Counter(fibres)), way


@pytest.mark.parametrize("labelled", [True, False])
@pytest.mark.parametrize(
    "write", [delimited, lambda rows: delimited(rows, "\t"), lambda rows: xlsx({"km": rows})]
)
def test_a_simple_graph_comes_back_from_a_matrix_or_either_triangle(load, write, labelled):
    for _, nodes, fibres in multigraphs("matrix"):
        upper = list({fibre[:2]: fibre for fibre in fibres}.values())
        lower = [(b, a, km) for a, b, km in upper]
        for links in (upper + lower, upper, lower):
            assert fibres_of(load(write(writers.matrix(nodes, links, labelled)))) == Counter(upper)


@pytest.mark.parametrize(
    ("rows", "links", "lengths", "warning"),
    [
        ("A,B,5,\nA,B,9,", None, [5, 9], None),
        ("A,B,5,\nA,B,5,", None, [5, 5], "give --links single"),
        ("A,B,5,\nA,B,5,", "single", [5], "listed again (A-B)"),
        ("A,B,5,\nB,A,9,\nB,C,1,", None, [9, 1], "give --links fibres"),
        ("A,B,5,\nB,A,9,\nB,C,1,", "fibres", [5, 9, 1], None),
        ("A,B,5,\nB,A,5,\nA,B,5,", None, [5], "listed again (A-B)"),
        ("A,B,5,\nB,A,5,\nA,B,5,", "directions", [5, 5], "once for each direction"),
        ("A,B,5,x\nB,A,5,y\nB,C,1,z", None, [5, 5, 1], "give --links directions"),
        ("A,B,5,x\nB,A,5,y\nB,C,1,z", "directions", [5, 1], "once for each direction"),
        ("A,B,5,1\nB,A,5,2\nB,C,1,3\nC,B,1,4", None, [5, 1], "give --links fibres"),
        ("A,B,5,A-B\nB,A,5,B-A\nB,C,1,B-C\nC,D,2,C-D", None, [5, 1, 2], "once for each direction"),
        ("A,B,5,x\nA,B,5,x", None, [5], "listed again (A-B)"),
        ("A,B,5,x\nA,B,9,y\nB,A,5,y\nB,A,6,x", None, [6, 9], "directions of 2 fibres differ"),
    ],
)
def test_a_doubt_is_settled_for_fewer_fibres_and_the_user_may_say_otherwise(
    load, rows, links, lengths, warning
):
    network = load(f"from,to,km,name\n{rows}", links=links)
    assert [fibre.km for fibre in network.fibres] == lengths
    assert warning in " ".join(network.warnings) if warning else not network.warnings


def test_a_fibre_promises_no_more_than_either_direction(load):
    [fibre] = load("a,b,km,gsnr,channels,used,srlg\nA,B,5,20,1-6,1,x\nB,A,6,22,2-9,3 8,y").fibres
    assert (fibre.km, fibre.gsnr_db, fibre.srlgs) == (6, 20, ("x", "y"))
    assert (channels_in(fibre.channels), channels_in(fibre.used)) == ([2, 3, 4, 5, 6], [3])
    nothing_in_common = load("a,b,channels\nA,B,1-2\nB,A,3-4")
    assert twinlight.route(nothing_in_common, "A", "B", protection="none").blocked == "no_channels"


@pytest.mark.parametrize(
    ("text", "links", "words"),
    [("a,b\nA,B", "both", "fibres, directions or single"), ("nodes: [A]", "single", "other programs' files")],
)
def test_links_is_refused_where_it_means_nothing(load, text, links, words):
    with pytest.raises(Invalid, match=words):
        load(text, links=links)
