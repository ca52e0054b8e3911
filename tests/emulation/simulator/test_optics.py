import pytest

from emulation.simulator.scenario import Scenario
from emulation.simulator.sweep import sweep
from tests.ryu_app.bench import OPTICS, network_of
from topology.errors import Invalid
from topology.validation import validated


def row_of(network, **keys):
    [result] = sweep(network, [Scenario(**keys)], jobs=1)
    return result.row()


def kaufman_roberts(capacity, loads):
    """The blocking of each width on one link, where any free channels serve."""
    weights = [1.0]
    for taken in range(1, capacity + 1):
        weights.append(
            sum(load * width * weights[taken - width] for width, load in loads.items() if width <= taken)
            / taken
        )
    return {width: sum(weights[capacity - width + 1 :]) / sum(weights) for width in loads}


def test_blocking_on_one_fibre_is_what_theory_says_where_nothing_can_fragment():
    row = row_of(network_of("AB", OPTICS, km=100, channels=2), erlang=1, gbps="100,200", protection="none")
    blocking = kaufman_roberts(2, {1: 0.5, 2: 0.5})
    assert row["blocking"] == pytest.approx((blocking[1] + blocking[2]) / 2, abs=0.015)
    assert row["bandwidth_blocking"] == pytest.approx((blocking[1] + 2 * blocking[2]) / 3, abs=0.015)
    assert row["fragmentation"] == row["regenerators"] == 0


def test_regenerators_in_use_follow_littles_law():
    network = network_of("AB BC", OPTICS, km=150, channels=200)
    row = row_of(network, erlang=12, gbps="25-100", protection="none", arrivals=6000)
    assert row["blocking"] == 0 and row["fragmentation"] > 0
    assert row["regenerators"] == pytest.approx(12 / 3, rel=0.1), "a third of the pairs need one"


@pytest.mark.parametrize("protection", ["dedicated", "shared"])
def test_pools_hold_through_cuts_repairs_and_moves(protection):
    network = network_of("AB BC CD DE EF FA AD:2 BE:2 CF:3", OPTICS, km=150, channels=16, converters=2)
    keys = {
        "failure_rate": 0.3,
        "repair_rate": 3,
        "reoptimize": "spectrum",
        "threshold": 0.5,
        "arrivals": 600,
    }
    row = row_of(network, erlang=6, gbps="50,100,200", protection=protection, **keys)
    assert 0 < row["regenerators"] <= 12 and row["cuts"] > 100 and row["moves"] > 0


@pytest.mark.parametrize("rates", ["100-25", "0-5", "fast", "100,", "-5", "nan"])
def test_bad_rates_are_refused(rates):
    with pytest.raises(Invalid, match="gbps"):
        validated(Scenario, {"erlang": 1, "gbps": rates})


def test_rates_need_modes():
    with pytest.raises(Invalid, match="gbps needs a network with modes"):
        row_of(network_of("AB"), erlang=1, gbps="100")
