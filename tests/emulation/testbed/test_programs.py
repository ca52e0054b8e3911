"""The example and the benchmark."""

import runpy
from pathlib import Path

from benchmarks import failover

EXAMPLES = Path(__file__).parents[3] / "examples"


def test_the_example_measures_each_cut(capsys):
    runpy.run_path(str(EXAMPLES / "testbed_outage.py"))
    assert capsys.readouterr().out.count("frames lost") == 3


def test_the_benchmarks_outage_lasts_until_the_slowest_service_is_back():
    arrivals = {number: number for number in range(100) if number not in (20, 23, 50)}
    assert failover.sample_of(arrivals, cut_at=20) == (32, 2, 3)


def test_the_benchmark_tells_a_gap_at_the_cut_from_a_later_one():
    arrivals = {number: number + 3 * (number > 21) + 8 * (number > 70) for number in range(100)}
    assert failover.sample_of(arrivals, cut_at=20) == (4, 9, 0)
