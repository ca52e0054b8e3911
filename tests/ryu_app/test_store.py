import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from ryu_app.store import FILE_NAME, Store
from tests.ryu_app.bench import Bench, network_of
from tests.ryu_app.test_protection import THREE_ROUTES, route
from topology.errors import Unavailable

RECORDS = {("service", f"s{number}"): {"name": f"s{number}", "pad": "x" * 300} for number in range(40)}


@pytest.fixture
def file(tmp_path):
    with closing(Store(tmp_path)) as store:
        store.write(RECORDS)
    return tmp_path / FILE_NAME


def read(directory):
    with closing(Store(directory)) as store:
        return store.read()


def test_records_keep_their_order_through_changes(file):
    with closing(Store(file.parent)) as store:
        store.write({("service", "s0"): {"name": "changed"}, ("service", "s1"): None})
    assert [record["name"] for record in read(file.parent)["service"][:2]] == ["changed", "s2"]


def test_a_second_controller_is_refused(file):
    with closing(Store(file.parent)), pytest.raises(Unavailable, match="another controller"):
        Store(file.parent)


def test_a_newer_store_is_refused_and_left_alone(file):
    with closing(sqlite3.connect(file)) as database:
        database.execute("PRAGMA user_version = 2")
    before = file.read_bytes()
    with pytest.raises(Unavailable, match="has format 2, newer than this Twinlight's 1"):
        read(file.parent)
    assert file.read_bytes() == before


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: b"not a database" + data[14:],
        lambda data: data[:4096] + bytes(4096) + data[8192:],
        lambda data: data.replace(b"xxxx", b"xxyx", 1),
        lambda data: data.replace(b"xxxx", b"xx\xffx"),
    ],
    ids=["empty", "truncated", "header", "page", "one byte", "not text"],
)
def test_a_damaged_store_is_refused_and_left_alone(file, damage):
    file.write_bytes(damaged := damage(file.read_bytes()))
    with pytest.raises(Unavailable, match=r"state\.sqlite is damaged"):
        read(file.parent)
    assert file.read_bytes() == damaged


def test_a_file_in_place_of_the_directory_is_refused(file):
    with pytest.raises(Unavailable, match="cannot open the state directory"):
        Store(file)


def test_a_format_1_store_opens_whole_and_unchanged(tmp_path):
    file = tmp_path / FILE_NAME
    with closing(sqlite3.connect(file)) as database:
        database.executescript(Path(__file__).with_name("format_1.sql").read_text())
    before = file.read_bytes()
    stored = {(kind, str(n)): json.dumps(r) for kind, rs in read(tmp_path).items() for n, r in enumerate(rs)}
    assert file.read_bytes() == before

    bench = Bench(network_of(THREE_ROUTES), records=stored)
    services = bench.call("list")
    assert [(s["name"], s["state"], s["active"], route(s)) for s in services] == [
        ("reverting", "protected", "backup", "AEFD"),
        ("shared", "protected", "primary", "AEFD"),
        ("one-way", "unprotected", "primary", "DGA"),
    ]
    assert all(map(bench.carries, services)) and services[1]["backup"]["shared"]
    assert [fibre["name"] for fibre in bench.call("topology")["fibres"] if fibre["drained"]] == ["AB"]
