"""`twinlight route` and `twinlight network`."""

import json
from xml.etree import ElementTree

import pytest

from topology import routing
from topology.formats import load_network, network_to_dict
from topology.formats.readers.builtin import BUILT_IN

# A triangle, a parallel pair out to D, a bridge on to the oddly named node, and a node on its own.
ODD = r"$\frac{x$ <b>"
NETWORK = f"""
nodes: [A, B, C, D, '{ODD}', alone]
fibres:
  - {{a: A, b: B, km: 1}}
  - {{a: B, b: C, km: 2}}
  - {{a: A, b: C, km: 4, one_way: false}}
  - {{a: C, b: D, km: 8}}
  - {{a: D, b: C, km: 16}}
  - {{name: spur, a: D, b: '{ODD}', km: 32}}
  - {{a: B, b: B}}
"""


def texts_in(svg):
    return [text.text for text in ElementTree.parse(svg).iter("{http://www.w3.org/2000/svg}text")]


def test_route_prints_both_paths_and_warns_apart(run):
    result = run("route", "net.yaml", "A", "C")
    assert result.code == 0
    assert "A > B > C" in result.out and "A > C" in result.out
    assert result.err == "warning: dropped 1 self-loop, at B\n"


def test_route_options_reach_the_request(run):
    options = ["--protection", "none", "--avoid", "B", "--algorithm", "ksp-ff", "--channels", "4", "--json"]
    answer = json.loads(run("route", "net.yaml", "A", "C", *options).out)
    assert (answer["algorithm"], answer["cost"], answer["backup"], answer["load"]) == (
        "ksp-ff",
        4,
        None,
        0.25,
    )


def test_limits_reach_the_router(run, monkeypatch):
    seen, route = [], routing.route
    monkeypatch.setattr(routing, "route", lambda *arguments: seen.append(arguments[2]) or route(*arguments))
    run("route", "net.yaml", "A", "C", "--time-limit", "2", "--load-base", "3")
    assert seen == [routing.Limits(time_limit=2, load_base=3)]


def test_a_blocked_request_exits_1(run):
    result = run("route", "net.yaml", "A", "D", "--disjoint", "node", "--json")
    assert (result.code, json.loads(result.out)["blocked"]) == (1, "no_route")


def test_requests_are_answered_on_one_state(run, tmp_path):
    (tmp_path / "requests.csv").write_text("source,target\nA,C\nA,alone\nA,C\n")
    result = run("route", "net.yaml", "--requests", "requests.csv", "--channels", "1", "--json")
    answers = [json.loads(line) for line in result.out.splitlines()]
    assert (result.code, [answer.get("cost") for answer in answers]) == (0, [7, None, 7])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("route nobel-us Seatle Boulder", "did you mean 'Seattle'?"),
        ("route net.yaml A", "give SOURCE and TARGET"),
        ("route net.yaml A A", "both 'A'"),
        ("route net.yaml A B --algorithm best", "algorithm"),
        ("route net.yaml A B --load-base 1", "above 1"),
        ("route net.yaml A B --plot map.txt", "should end in .png"),
        ("route net.yaml A B --requests bad.csv", "not both"),
        ("route net.yaml --requests bad.csv", "bad.csv: line 3: there is no node 'E'"),
        ("route net.yaml --requests bad.csv --plot map.png", "draws one request"),
        ("network show net.yaml --plot nowhere/map.png", "there is no folder"),
        ("network convert net.yaml -o ./net.yaml", "is the file being read"),
        ("network convert net.yaml -o nowhere/net.json", "cannot write"),
    ],
)
def test_bad_input_exits_2_and_prints_no_result(run, tmp_path, arguments, message):
    (tmp_path / "bad.csv").write_text("source,target\nA,C\nA,E\n")
    result = run(*arguments.split())
    assert (result.code, result.out) == (2, "")
    assert message in result.err


def test_show_names_bridges_and_a_parallel_pair_is_none(run):
    summary = json.loads(run("network", "show", "net.yaml", "--json").out)
    assert [summary[key] for key in ("nodes", "fibres", "components", "bridges")] == [6, 6, 2, 1]
    assert (summary["bridge_names"], summary["cut_nodes"]) == (["spur"], ["C", "D"])
    shown = run("network", "show", "net.yaml").out
    assert "spur" in shown and ODD in shown and "D-C" not in shown
    assert "D-C" in run("network", "show", "net.yaml", "--nodes", "--fibres").out


@pytest.mark.parametrize("name", ["out.json", "out.yaml"])
def test_convert_loses_nothing(run, tmp_path, name):
    assert run("network", "convert", "polska", "-o", name).code == 0
    assert network_to_dict(load_network(name)) == network_to_dict(load_network("polska"))
    assert (tmp_path / name).read_text().startswith("{") == name.endswith("json")


def test_convert_prints_json(run):
    assert json.loads(run("network", "convert", "net.yaml").out) == network_to_dict(load_network("net.yaml"))


def test_every_built_in_network_is_listed(run):
    rows = [json.loads(line) for line in run("network", "list", "--json").out.splitlines()]
    assert [row["name"] for row in rows] == list(BUILT_IN)
    assert rows[-1]["nodes"] == 500


def test_names_stay_text_in_a_plot(run):
    assert run("network", "show", "net.yaml", "--plot", "map.svg").code == 0
    assert {"A", ODD, "alone", "bridge: cannot be protected"} <= set(texts_in("map.svg"))


def test_a_route_plot_shows_both_paths_or_what_blocks_them(run, tmp_path):
    run("route", "net.yaml", "A", "C", "--plot", "map.svg")
    assert {"primary: cost 3, channel 1", "backup: cost 4, channel 1"} <= set(texts_in("map.svg"))
    assert run("route", "net.yaml", "A", ODD, "--plot", "map.svg").code == 1
    assert "blocks the request" in texts_in("map.svg")
