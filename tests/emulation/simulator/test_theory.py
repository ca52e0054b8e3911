"""The simulator against closed forms and a published result."""

import pytest

from emulation.simulator.scenario import Scenario
from emulation.simulator.sweep import sweep
from tests.topology.routing.networks import fibre, state
from topology.formats import load_network


def parallel(fibres, channels):
    return state(*(fibre("st", name=f"f{n}", channels=channels) for n in range(fibres))).network


def simulate(network, **keys):
    return next(sweep(network, [Scenario(**keys)], jobs=1)).row()


def occupancy(servers, erlang):
    """The long-run chance of 0 to `servers` calls in a loss system. The last is Erlang B."""
    weights = [1.0]
    for calls in range(1, servers + 1):
        weights.append(weights[-1] * erlang / calls)
    return [weight / sum(weights) for weight in weights]


def assert_within_interval(row, key, expected):
    assert abs(row[key] - expected) <= row[f"{key}_ci95"] < 0.2 * min(expected, abs(1 - expected))


@pytest.mark.parametrize(
    ("keys", "servers", "erlang_each"),
    [({}, 10, 8), ({"protection": "none"}, 20, 18), ({"bidirectional": False}, 10, 8)],
    ids=["protected", "unprotected", "one-way"],
)
def test_two_fibres_match_erlang_b(keys, servers, erlang_each):
    directions = 2 if "bidirectional" in keys else 1
    row = simulate(parallel(2, 10), erlang=erlang_each * directions, arrivals=15_000, replications=10, **keys)
    assert_within_interval(row, "blocking", occupancy(servers, erlang_each)[-1])
    assert row["blocked_no_channels"] == row["blocking"]


def test_load_and_its_crossings_match_the_loss_system():
    row = simulate(parallel(2, 10), erlang=6, arrivals=15_000, replications=10, threshold=0.7)
    chances = occupancy(10, 6)
    assert_within_interval(row, "network_load", sum(calls * p for calls, p in enumerate(chances)) / 10)
    assert_within_interval(row, "above_threshold", sum(chances[7:]))
    assert_within_interval(row, "reconfigurations", 1000 * chances[6])
    assert (row["spare_ratio"], row["mean_cost"], row["mean_hops"], row["mean_conversions"]) == (1, 2, 1, 0)


def share_of_life_all_cut(fibres, failure, repair):
    """The share of a service's life for which one or two fibres, up when it arrived, are all down.

    A fibre that starts up is down at time t with chance q(1 − exp(−st)), and the life is exp(−t) dt.
    """
    s = failure + repair
    q = failure / s
    terms = {1: 1 - 1 / (1 + s), 2: 1 - 2 / (1 + s) + 1 / (1 + 2 * s)}
    return q**fibres * terms[fibres]


@pytest.mark.parametrize(("protection", "paths"), [("none", 1), ("dedicated", 2)])
def test_availability_matches_the_chance_that_every_path_is_cut(protection, paths):
    keys = {"failure_rate": 1, "repair_rate": 2, "arrivals": 6000, "replications": 10}
    row = simulate(parallel(2, 40), erlang=2, protection=protection, **keys)
    assert_within_interval(row, "availability", 1 - share_of_life_all_cut(paths, 1, 2))


@pytest.mark.parametrize(("erlang", "published"), [(180, 0.0091), (240, 0.0381)])
def test_ksp_ff_matches_xlron(topologies, erlang, published):
    network = load_network(topologies / "txt" / "nsfnet_chen.txt", channels=40, conversion="none")
    row = simulate(
        network, erlang=erlang, algorithm="ksp-ff", protection="none", arrivals=50_000, replications=2
    )
    assert row["blocking"] == pytest.approx(published, rel=0.2)
