"""What every store does."""

from contextlib import closing

import pytest

from ryu_app.store.etcd.location import Location
from ryu_app.store.etcd.store import EtcdStore
from ryu_app.store.sqlite import SqliteStore
from tests.ryu_app.store.memory import MemoryStore
from topology.errors import Unavailable

RECORDS = {("service", f"s{number}"): {"name": f"s{number}"} for number in range(40)}


@pytest.fixture(params=["memory", "sqlite", "etcd"])
def opened(request, tmp_path):
    """Opens one store, again and again."""
    if request.param == "etcd":
        location = Location.of(request.getfixturevalue("etcd_url"))
        return lambda: closing(EtcdStore.open(location))
    records = {}
    return lambda: closing(MemoryStore(records) if request.param == "memory" else SqliteStore(tmp_path))


def after(opened, *batches):
    for batch in batches:
        with opened() as store:
            store.write(batch)
    with opened() as store:
        return store.read()


def test_a_new_store_is_empty(opened):
    assert after(opened) == {}


def test_records_keep_their_order_through_changes(opened):
    contents = after(opened, RECORDS, {("service", "s0"): {"name": "changed"}, ("service", "s1"): None})
    assert [record["name"] for record in contents.values()] == ["changed", *(f"s{n}" for n in range(2, 40))]


def test_a_batch_of_any_size_is_kept_in_its_order(opened):
    many = {("service", f"s{number}"): {"padding": "x" * 3000} for number in reversed(range(1500))}
    assert list(after(opened, many).items()) == list(many.items())
    assert after(opened, dict.fromkeys(many)) == {}


def test_kinds_have_their_own_keys_and_any_text_is_kept(opened):
    key, record = "'; -- /ü\n", {"name": '\0"ü', "ends": [[2**64 - 1, 3]], "cost": 0.1, "home": None}
    contents = after(
        opened, {("node", key): record, ("fibre", key): {"name": "f"}, ("service", "never"): None}
    )
    assert contents == {("node", key): record, ("fibre", key): {"name": "f"}}


def test_a_batch_that_cannot_be_written_whole_changes_nothing(opened):
    before = after(opened, RECORDS)
    with opened() as store, pytest.raises((TypeError, Unavailable)):
        store.write(
            {("service", "s0"): None, ("service", "new"): {"a": 1}, ("service", "bad"): {"a": object()}}
        )
    assert after(opened) == before


def test_each_copy_has_a_place_of_its_own(opened):
    before = after(opened, RECORDS)
    with opened() as store:
        assert store.keep_copy() != store.keep_copy()
    assert after(opened) == before


def test_damage_is_reported_with_its_cause(opened):
    with opened() as store:
        error = store.damaged("two services hold one channel")
    assert isinstance(error, Unavailable) and "two services hold one channel" in error.message
