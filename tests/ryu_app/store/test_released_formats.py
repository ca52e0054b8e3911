"""State directories as released versions wrote them."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

from ryu_app.store.records import FORMAT
from ryu_app.store.sqlite import FILE_NAME, SqliteStore
from tests.ryu_app.bench import THREE_ROUTES, network_of, route
from tests.ryu_app.southbound.openflow.bench import OpenFlowBench


def read(directory):
    with closing(SqliteStore(directory)) as store:
        return store.read()


def test_a_format_1_store_opens_whole_and_unchanged(tmp_path):
    file = tmp_path / FILE_NAME
    with closing(sqlite3.connect(file)) as database:
        database.executescript(Path(__file__).with_name("format_1.sql").read_text())
    before = file.read_bytes()
    stored = {key: json.dumps(record) for key, record in read(tmp_path).items()}
    assert file.read_bytes() == before

    bench = OpenFlowBench(network_of(THREE_ROUTES), records=stored)
    services = bench.call("list")
    assert [(s["name"], s["state"], s["active"], route(s)) for s in services] == [
        ("reverting", "protected", "backup", "AEFD"),
        ("shared", "protected", "primary", "AEFD"),
        ("one-way", "unprotected", "primary", "DGA"),
    ]
    assert all(map(bench.carries, services)) and services[1]["backup"]["shared"]
    assert [fibre["name"] for fibre in bench.call("topology")["fibres"] if fibre["drained"]] == ["AB"]


def test_the_first_write_raises_the_format_and_keeps_the_rest(tmp_path):
    with closing(sqlite3.connect(tmp_path / FILE_NAME)) as database:
        database.executescript(Path(__file__).with_name("format_1.sql").read_text())
        before = read(tmp_path)
        with closing(SqliteStore(tmp_path)) as store:
            store.write({("service", "one-way"): None})
        assert database.execute("PRAGMA user_version").fetchone() == (FORMAT,)
    del before["service", "one-way"]
    assert read(tmp_path) == before
