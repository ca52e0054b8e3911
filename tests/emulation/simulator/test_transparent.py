from dataclasses import asdict, replace
from itertools import islice
from statistics import fmean

import pytest

import twinlight
from emulation.simulator.replication import Replication
from emulation.simulator.scenario import Scenario
from emulation.simulator.sweep import sweep
from emulation.simulator.traffic import arrivals
from emulation.simulator.transparent import Transparent, is_transparent
from tests.ryu_app.bench import network_of
from topology.answer import Semilightpath, Stretch
from topology.errors import Invalid
from topology.formats import load_network
from topology.reservations import Reservations
from topology.routing import Limits, route
from topology.routing.search.tariff import Tariff
from topology.routing.shortlists import compact_shortlist

UNPROTECTED = {"algorithm": "ksp-ff", "protection": "none"}
DEEPRMSA = {**UNPROTECTED, "bidirectional": False, "gbps": "25-100", "truncate": 2, "warmup": 3000}


@pytest.mark.parametrize("bidirectional", [True, False])
@pytest.mark.parametrize(("optics", "gbps"), [(None, None), ("deeprmsa", "25-100"), ("coherent", "100,400")])
def test_the_quick_loop_tallies_what_the_general_one_does(optics, gbps, bidirectional):
    network = load_network("nobel-us", channels=24, conversion="none", optics=optics)
    keys = {"gbps": gbps, "bidirectional": bidirectional, "limits": Limits(paths=3, path_order="hops")}
    scenario = Scenario(erlang=40 if optics else 300, **UNPROTECTED, **keys)
    assert is_transparent(network, scenario)
    quick, general = (
        [run.offer(count) for count in (300, 1200)]
        for run in (kind(network, scenario, 0) for kind in (Transparent, Replication))
    )
    assert [asdict(tally) | {"blocked": 0} for tally in quick] == [
        pytest.approx(asdict(tally) | {"blocked": 0}) for tally in general
    ]
    assert quick[1].blocked == general[1].blocked and 0 < quick[1].accepted < quick[1].arrivals


@pytest.mark.parametrize(
    ("file", "erlang", "published"),
    [("txt/nsfnet_chen.txt", 250, 0.0500), ("nodelink-json/cost239_deeprmsa_undirected.json", 600, 0.0669)],
)
def test_ksp_ff_blocks_what_deeprmsa_published(topologies, file, erlang, published):
    network = load_network(topologies / file, channels=100, conversion="none", optics="deeprmsa")
    [result] = sweep(network, [Scenario(erlang=erlang, arrivals=100_000, **DEEPRMSA)], jobs=1)
    assert result.row()["blocking"] == pytest.approx(published, abs=0.004)


@pytest.mark.parametrize("bidirectional", [True, False])
def test_a_shortlist_finds_the_price_that_the_search_does(bidirectional):
    network = load_network("nobel-us", channels=60, conversion="none", optics="deeprmsa")
    keys = {**DEEPRMSA, "algorithm": "compact", "bidirectional": bidirectional, "gbps": "40,100"}
    scenario = Scenario(erlang=50 if bidirectional else 100, **keys)
    run, settled = Replication(network, scenario, 0), 0
    for _, _, *asked in islice(arrivals(network, scenario, 1), 300):
        run.offer(3)
        now, request = run.services.reservations, scenario.request(*asked)
        shortlist = compact_shortlist(Reservations(network), request, Limits())
        if found := shortlist.cheapest(now.free, 60):
            (arcs, width, _, cost), first = found
            listed = Semilightpath(
                network, arcs, (first,) * len(arcs), cost, (Stretch(len(arcs), "", width),)
            )
            price = Tariff(now.free, [60] * len(now.free)).price_of
            assert price(listed) == pytest.approx(price(route(now, request).primary))
            now.copy().reserve(listed, bidirectional)
            settled += 1
    assert settled > 250


def test_compact_blocks_as_little_in_the_quick_loop_as_in_the_general_one():
    network = load_network("polska", channels=60, conversion="none", optics="deeprmsa")
    scenario = Scenario(erlang=330, **{**DEEPRMSA, "algorithm": "compact", "gbps": "40,100"})
    assert is_transparent(network, scenario)
    quick, general = (kind(network, scenario, 0).offer(5000) for kind in (Transparent, Replication))
    assert quick.blocked == pytest.approx(general.blocked, rel=0.15) and quick.blocked["no_channels"] > 150
    assert (quick.cost, quick.load) == pytest.approx((general.cost, general.load), rel=0.02)


def test_truncation_lowers_the_true_load_by_what_the_row_says():
    scenario = Scenario(erlang=10, truncate=2)
    holdings = [leaves - time for time, leaves, *_ in islice(arrivals(network_of("AB"), scenario, 0), 20_000)]
    assert max(holdings) < 2 and 10 * fmean(holdings) == pytest.approx(scenario.true_erlang, rel=0.02)


@pytest.mark.parametrize(
    ("keys", "nodes"),
    [({}, "ABCD"), ({"path_order": "hops"}, "AD"), ({"path_order": "hops", "avoid": "AD"}, "AED")],
)
def test_routes_are_ordered_by_cost_or_by_hops_and_then_cost(keys, nodes):
    network = network_of("AB BC CD AD:9 AE:3 ED:3 AF:4 FD:4")
    assert "".join(twinlight.route(network, "A", "D", **UNPROTECTED, **keys).primary.nodes) == nodes


def test_only_so_many_routes_are_tried():
    network = network_of("AB AC CB")
    network = network.changed(
        fibres=[replace(network.fibres[0], used=network.fibres[0].channels), *network.fibres[1:]]
    )
    assert [twinlight.route(network, "A", "B", **UNPROTECTED, paths=k).blocked for k in (1, 2)] == [
        "not_found",
        None,
    ]


@pytest.mark.parametrize("keys", [{"paths": 0}, {"paths": 1001}, {"paths": 2.5}, {"path_order": "km"}])
def test_bad_settings_are_refused(keys):
    with pytest.raises(Invalid, match=next(iter(keys))):
        Limits(**keys)
