"""What `compact` gains on networks, grids and kinds of protection that it was not tuned on.

python -m benchmarks.compact [ARRIVALS]

docs/benchmark.md gives the method.
"""

import sys

from emulation.simulator.scenario import Scenario
from emulation.simulator.sweep import sweep
from topology.formats import load_network
from topology.routing import Limits
from twinlight.output import print_table

FLEXIBLE = {"channels": 100, "conversion": "none", "optics": "deeprmsa"}
REGENERATING = {"channels": 100, "conversion": "full", "optics": "deeprmsa"}
FIXED = {"channels": 40, "conversion": "none"}
# A network, its grid, the protection, and a load at which `optimal` blocks a few per cent.
CASES = [
    ("nobel-eu", FLEXIBLE, "none", 110),
    ("germany50", FLEXIBLE, "none", 360),
    ("nobel-us", FLEXIBLE, "dedicated", 20),
    ("nobel-germany", FLEXIBLE, "dedicated", 52),
    ("nobel-germany", FLEXIBLE, "shared", 78),
    ("nobel-us", REGENERATING, "dedicated", 58),
    ("nobel-us", FIXED, "dedicated", 80),
    ("nobel-us", FIXED, "shared", 150),
]


def compared(name: str, grid: dict[str, object], protection: str, erlang: int, arrivals: int) -> list[str]:
    algorithms = ["compact", "optimal", *["ksp-ff"] * (protection == "none")]
    keys = {
        "erlang": erlang,
        "protection": protection,
        "arrivals": arrivals,
        "gbps": grid.get("optics") and "25-100",
    }
    keys["limits"] = Limits(paths=50, path_order="hops")
    scenarios = [Scenario.model_validate({"algorithm": algorithm, **keys}) for algorithm in algorithms]
    rows = [result.row() for result in sweep(load_network(name, **grid), scenarios)]
    cells = [f"{row['blocking']:.2%} ± {row['blocking_ci95']:.2%}" for row in rows]
    kind = "fixed" if grid is FIXED else "flexible" if grid is FLEXIBLE else "flexible, regenerating"
    dearer = f"{rows[0]['mean_cost'] / rows[1]['mean_cost'] - 1:+.0%}"
    return [name, kind, protection, str(erlang), *[*cells, ""][:3], dearer]


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 20_000
    print_table(
        ["network", "grid", "protection", "Erlang", "compact", "optimal", "ksp-ff", "compact's cost"],
        [compared(*case, count) for case in CASES],
    )
