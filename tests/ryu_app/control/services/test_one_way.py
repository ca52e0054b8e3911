"""Halves of client ports, giving up the way back, and services that name their channels."""

import pytest

from tests.ryu_app.bench import OPTICS, THREE_ROUTES, network_of, never_interrupted
from topology.errors import Blocked, Conflict, Invalid

ONE_WAY = {"bidirectional": False}


def ports(service):
    return service["source_port"], service["target_port"]


def test_opposite_one_way_services_share_their_ports(bench_on):
    bench = bench_on(network_of(THREE_ROUTES))
    bench.create("there", "A", "D", source_port=2, target_port=2, **ONE_WAY)
    assert ports(bench.create("back", "D", "A", **ONE_WAY)) == (2, 2)
    assert ports(bench.create("other", "D", "B", protection="none", **ONE_WAY)) == (1, 1)
    for keys in (ONE_WAY, {}, {"vlan": 5, **ONE_WAY}):
        with pytest.raises(Conflict, match="service there has port 2 of A"):
            bench.create("rival", "A", "D", source_port=2, **keys)
    bench.start()
    bench.cut("BC")
    bench.run(1)
    assert bench.carries(bench.get("there")) and bench.carries(bench.get("back"))
    bench.call("delete", name="there")
    assert bench.carries(bench.get("back")) and bench.call("audit")["ok"]


@pytest.mark.parametrize("protection", ["dedicated", "shared", "none"])
def test_narrowing_frees_the_way_back_and_disturbs_nothing(bench_on, protection):
    bench = bench_on(network_of(THREE_ROUTES, channels=1))
    before = bench.create("there", "A", "D", protection=protection, labels={"owner": "lab"})
    never_interrupted(bench, before | ONE_WAY)
    assert bench.call("narrow", name="there") == before | ONE_WAY
    assert not bench.trace("D", before["target_port"])
    back = bench.create("back", "D", "A", protection=protection, **ONE_WAY)
    assert (ports(back), back["primary"]["nodes"]) == (ports(before), before["primary"]["nodes"][::-1])
    bench.start()
    bench.run(1)
    assert bench.get("there") == before | ONE_WAY and bench.carries(back) and bench.call("audit")["ok"]


@pytest.mark.parametrize(("optics", "keys"), [(None, {"channel": 5}), (OPTICS, {"channel": 5, "width": 3})])
@pytest.mark.parametrize("protection", ["dedicated", "shared"])
def test_a_service_stays_on_its_channels_through_repairs_and_moves(bench_on, optics, keys, protection):
    bench = bench_on(network_of(THREE_ROUTES, optics, km=10, channels=12))
    bench.create("s", "A", "D", protection=protection, **keys)
    with pytest.raises(Blocked, match="held to channel 5"):
        bench.create("rival", "A", "D", **keys)
    bench.cut("BC")
    bench.run(1)
    bench.call("reoptimize", objective="spectrum")
    bench.start()
    service = bench.get("s")
    assert service["state"] == "protected" and bench.carries(service) and bench.call("audit")["ok"]
    assert {*service["primary"]["channels"], *service["backup"]["channels"]} == {5}


@pytest.mark.parametrize(
    ("optics", "keys", "words"),
    [
        (None, {"width": 2}, "needs a network with modes"),
        (OPTICS, {"channel": 2}, "needs a width"),
        (OPTICS, {"width": 1, "gbps": 900.0}, "no mode fits"),
    ],
)
def test_channels_that_cannot_be_meant(bench_on, optics, keys, words):
    with pytest.raises(Invalid, match=words):
        bench_on(network_of(THREE_ROUTES, optics, km=10)).create("s", "A", "D", **keys)
