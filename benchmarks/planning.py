"""How long `twinlight plan` takes, beside routing each demand once, and how near it comes to its bounds.

python -m benchmarks.planning

docs/planning.md gives the method.
"""

from statistics import median
from time import process_time

import highspy  # noqa: F401  (loaded now, so that no round pays for it)

from topology.formats import load_network
from topology.planning.demands import from_matrix
from topology.planning.planner import plan
from topology.planning.report import report_of
from topology.reservations import Reservations
from topology.routing import Limits, route
from twinlight.output import print_table

ROUNDS = 5
CASES = [
    (40, "full", None),
    (80, "full", None),
    (100, "full", None),
    (160, "full", None),
    (100, "none", None),
    (384, "none", "coherent"),
]


def measured(channels: int, conversion: str, optics: str | None) -> list[str]:
    once, planned = [], []
    for _ in range(ROUNDS):
        network, fresh = (
            load_network("germany50", channels=channels, conversion=conversion, optics=optics) for _ in "ab"
        )
        demands, empty = from_matrix(network, {}, None), Reservations(network)
        started = process_time()
        for request in demands.requests:
            route(empty, request)
        once.append(process_time() - started)
        started = process_time()
        report = report_of(plan(Reservations(fresh), demands, Limits()))
        planned.append(process_time() - started)
    return [
        f"{channels}, conversion {conversion}" + (f", {optics}" if optics else ""),
        *(
            str(count)
            for count in (report["first_pass"]["carried"], report["carried"], report["most_carried"])
        ),
        f"{report['gap']:.2%}",
        f"{median(planned):.2f}",
        f"{median(planned) / median(once):.1f}",
    ]


if __name__ == "__main__":
    print_table(
        [
            "channels",
            "first pass",
            "carried",
            "at most",
            "gap",
            "seconds",
            "× each once",
        ],
        [measured(*case) for case in CASES],
    )
