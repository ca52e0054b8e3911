"""`twinlight plan`, and users' own algorithms on the command line."""

import csv
import json
from pathlib import Path

import pytest

from tests.topology.routing.test_own import EXAMPLE
from tests.twinlight.cli.test_offline_commands import ODD, texts_in

REQUESTS = f"""name,source,target,protection,via,apart from
=first,A,C,none,,
second,A,C,none,,=first
,A,D,,B,
spur,A,{ODD},,,
"""


@pytest.fixture
def plan(run):
    Path("requests.csv").write_text(REQUESTS)
    return lambda *options: run("plan", "net.yaml", "--requests", "requests.csv", *options)


def rows_in(file):
    with open(file) as lines:
        return list(csv.DictReader(lines))


def test_it_says_what_is_carried_what_is_not_and_why(plan):
    result = plan()
    assert result.code == 0
    assert "3 of 4 requests are carried; no plan carries more than 3." in result.out
    assert (
        "spur: no_route: every route" in result.out
        and "They cost 38, 2.70% above the lower bound of 37." in result.out
    )


def test_it_writes_json_tables_and_a_plot(plan):
    files = ["--csv", "s.csv", "--fibres-csv", "f.csv", "--nodes-csv", "n.csv", "--plot", "p.svg"]
    report = json.loads(plan("--json", *files).out)
    assert (report["carried"], report["blocked"], report["cost"]) == (3, 1, 38)
    assert [(row["name"], row["primary"], row["blocked"]) for row in rows_in("s.csv")] == [
        ("'=first", "A > B > C", ""),
        ("second", "A > C", ""),
        ("line-4", "A > B > C > D", ""),
        ("spur", "", "no_route"),
    ]
    assert [row["used"] for row in rows_in("f.csv")] == [
        " ".join(map(str, f["used"])) for f in report["fibres"]
    ]
    assert sum(int(row["taken"]) for row in rows_in("f.csv")) == 8 and len(rows_in("n.csv")) == 6
    assert {ODD, "spur", "primary", "backup"} <= set(texts_in("p.svg"))


def test_regenerators_are_counted_at_their_nodes(run):
    report = json.loads(run("plan", "nobel-us", "--optics", "coherent", "--channels", "384", "--json").out)
    paths = [
        service[role] for service in report["services"] for role in ("primary", "backup") if role in service
    ]
    for node in report["nodes"]:
        assert node["regenerators"] == sum(
            step["node"] == node["name"] for path in paths for step in path["conversions"]
        )
    assert report["gbps"] == 100 * report["carried"] and any(node["regenerators"] for node in report["nodes"])


def test_route_keeps_a_files_requests_apart_too(run, plan):
    answers = map(
        json.loads, run("route", "net.yaml", "--requests", "requests.csv", "--json").out.splitlines()
    )
    assert ["".join(answer["primary"]["nodes"]) for answer in answers if "primary" in answer] == [
        "ABC",
        "AC",
        "ABCD",
    ]


@pytest.mark.parametrize(
    "command",
    [
        "route nobel-us Seattle Princeton --via Houston",
        "plan nobel-us",
        "simulate nobel-us --erlang 20 --arrivals 100 --jobs 2",
    ],
)
def test_the_example_runs_in_every_command(run, command):
    result = run(*command.split(), "--algorithm", EXAMPLE, "--json")
    assert result.code == 0 and '"algorithm": "least_loaded"' in result.out


@pytest.mark.parametrize(
    ("rows", "options", "words"),
    [
        ("a,A,B,b", [], "line 2: apart_from: no request is named 'b'"),
        ("a,A,B,a", [], "line 2: apart_from: a request cannot be apart from itself"),
        ("a,A,B,\na,A,C,", [], "2 requests are named 'a'"),
        ("a,A,B,", ["--scale", "2"], "--scale is for the network's demands"),
        ("a,A,B,", ["--json", "--csv", "-"], "only one of"),
        ("a,A,B,", ["--rpc", "127.0.0.1:1"], "add --create"),
        ("a,A,B,", ["--plot", "no/such.png"], "there is no folder"),
        ("", [], "nothing to plan"),
    ],
)
def test_bad_input_is_refused(plan, rows, options, words):
    Path("requests.csv").write_text(f"name,source,target,apart_from\n{rows}")
    result = plan(*options)
    assert (result.code, result.out) == (2, "") and words in result.err


def test_a_request_file_loads_no_code(plan):
    Path("requests.csv").write_text(f"source,target,algorithm\nA,B,{EXAMPLE}")
    assert "line 2: algorithm: there is none named" in plan().err


def test_a_network_without_demands_needs_a_file(run):
    assert "has no demands: give --requests" in run("plan", "net.yaml").err
