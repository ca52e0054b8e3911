import csv
import json
import os
import signal
import subprocess
import sys

import pytest

from twinlight.cli.main import main

SMALL = ["--arrivals", "200", "--replications", "2", "--channels", "4", "--jobs", "1"]


@pytest.fixture
def simulate(monkeypatch, capsys, tmp_path):
    def run(*arguments):
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr(sys, "argv", ["twinlight", "simulate", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return run


def read_csv(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_json_csv_and_plot_hold_a_row_for_each_load_and_algorithm(simulate, tmp_path):
    outputs = ["--json", "--csv", "rows.csv", "--plot", "rows.svg"]
    code, out, err = simulate(
        "nobel-us", "--erlang", "0.01,12", "--algorithm", "approx,min-load", *SMALL, *outputs
    )
    rows = [json.loads(line) for line in out.splitlines()]
    assert (code, err) == (0, "")
    assert [(row["erlang"], row["algorithm"], row["blocking"] > 0) for row in rows] == [
        (0.01, "approx", False),
        (0.01, "min-load", False),
        (12, "approx", True),
        (12, "min-load", True),
    ]
    assert {"blocking_ci95", "mean_cost", "network_load", "spare_ratio", "reconfigurations"} < set(rows[0])
    assert read_csv(tmp_path / "rows.csv") == [
        {key: str(value) for key, value in row.items()} for row in rows
    ]
    picture = (tmp_path / "rows.svg").read_text()
    assert all(text in picture for text in ("min-load", "10%", "blocked nothing have no point"))


def test_the_table_has_the_columns_that_the_options_ask_for(simulate):
    failures = ["--failure-rate", "0.1", "--repair-rate", "2", "--reoptimize", "cost"]
    code, out, _ = simulate("nobel-us", "--erlang", "4", "--protection", "shared,none", *SMALL, *failures)
    heading, _, shared, none = out.splitlines()[:4]
    assert code == 0 and {"protection", "blocking", "moves", "availability"} < set(heading.split())
    assert (shared.split()[:3], none.split()[:3]) == (["4", "optimal", "shared"], ["4", "optimal", "none"])


def test_a_narrow_terminal_gets_several_tables_and_no_folded_cell(simulate, monkeypatch):
    monkeypatch.setenv("COLUMNS", "70")
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    _, out, _ = simulate("nobel-us", "--erlang", "12", "--algorithm", "optimal-load", *SMALL)
    assert out.count("Erlang") == out.count("optimal-load") == 2


def test_a_networks_name_stays_text(simulate, tmp_path):
    name = "=1+$x^$"
    network = {"nodes": [{"name": "a"}, {"name": "b"}], "fibres": [{"a": "a", "b": "b"}] * 2}
    (tmp_path / f"{name}.json").write_text(json.dumps(network))
    code, out, _ = simulate(f"{name}.json", "--erlang", "4", *SMALL, "--csv", "-", "--plot", "rows.svg")
    assert (code, next(csv.DictReader(out.splitlines()))["network"]) == (0, f"'{name}")
    assert name in (tmp_path / "rows.svg").read_text()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--erlang 0", "erlang"),
        ("--erlang nan", "erlang"),
        ("--erlang 10,,20", "erlang"),
        ("--algorithm approx,best", "algorithm"),
        ("--algorithm ksp-ff", "ksp-ff finds no backup"),
        ("--algorithm approx,ilp --protection shared", "ilp does not model shared"),
        ("--disjoint duct", "disjoint"),
        ("--arrivals 3", "5 replications need"),
        ("--threshold 80", "threshold"),
        ("--failure-rate 0.1", "repair rate"),
        ("--traffic demands", "no demand matrix"),
        ("--load-base 1", "load_base"),
        ("--plot rows.doc", "rows.doc"),
        ("--csv nowhere/rows.csv", "no folder nowhere"),
        ("--csv - --json", "would mix"),
        ("--scheduler bad://127.0.0.1:1", "not a Dask scheduler's address"),
        ("--scheduler tls://127.0.0.1:1", "needs certificates"),
        ("--jobs 2 --scheduler x", "--jobs"),
        (
            "--erlang 1,2,3 --algorithm approx,optimal --protection shared,none,restore --replications 1000",
            "20,000",
        ),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(simulate, tmp_path, options, cause):
    (tmp_path / "net.json").write_text(json.dumps({"nodes": [{"name": "a"}, {"name": "b"}], "fibres": []}))
    (tmp_path / "rows.csv").write_text("kept")
    code, out, err = simulate("net.json", "--erlang", "5", "--csv", "rows.csv", *options.split())
    assert (code, out) == (2, "") and cause in err
    assert (tmp_path / "rows.csv").read_text() == "kept"


@pytest.mark.parametrize("jobs", ["1", "2"])
def test_ctrl_c_keeps_the_finished_rows(tmp_path, jobs):
    # The second row's warm-up would take minutes.
    options = "nobel-us --erlang 5,1000000 --arrivals 50 --json --csv rows.csv --plot rows.svg --jobs"
    with subprocess.Popen(
        [sys.executable, "-m", "twinlight", "simulate", *options.split(), jobs],
        cwd=tmp_path,
        text=True,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        start_new_session=True,
    ) as process:
        try:
            first = json.loads(process.stdout.readline())
            os.killpg(process.pid, signal.SIGINT)
            # The workers hold the pipes too, so this also waits for them to end.
            out, err = process.communicate(timeout=60)
        finally:
            process.kill()
    assert (process.returncode, first["erlang"], out) == (130, 5, "")
    assert "1 of 2 rows are finished" in err and "Traceback" not in err
    assert [row["erlang"] for row in read_csv(tmp_path / "rows.csv")] == ["5.0"]
    assert "optimal" in (tmp_path / "rows.svg").read_text()
