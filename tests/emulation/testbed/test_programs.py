"""The example and the benchmark."""

import runpy
from pathlib import Path

from benchmarks import failover

EXAMPLES = Path(__file__).parents[3] / "examples"


def test_the_example_measures_each_cut(capsys):
    runpy.run_path(str(EXAMPLES / "testbed_outage.py"))
    assert capsys.readouterr().out.count("frames lost") == 3


def test_the_benchmarks_outage_lasts_until_the_slowest_service_is_back():
    assert failover.outage_of({0: 0, 1: 1, 3: 3, 4: 4, 6: 6, 7: 7}) == (5, 2)
    assert failover.outage_of({0: 0, 1: 9, 2: 8}) == (8, 0)
