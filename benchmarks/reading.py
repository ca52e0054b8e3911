"""How the time and memory that reading takes grow, from 1,000 to 10,000 links.

python -m benchmarks.reading

docs/formats.md gives the method.
"""

import random
import time
import tracemalloc
from collections.abc import Callable
from math import isqrt

from benchmarks import writers
from benchmarks.writers import Links, delimited, gnpy_sheets, link_sheet, named, xls, xlsx
from topology.formats.recognise import read_network
from twinlight.output import print_table


def both_ways(links: Links) -> Links:
    return [*links, *((b, a, km) for a, b, km in links)]


FORMATS: dict[str, Callable[[int, Links], str | bytes]] = {
    "CSV": lambda _, links: delimited([["from", "to", "km"], *named(both_ways(links))]),
    "unknown header": lambda _, links: delimited([["Von", "Nach", "Strecke"], *named(links)], ";"),
    "no header": lambda _, links: delimited(both_ways(links), "\t"),
    "networkx edge list": lambda _, links: "".join(f"{a} {b} {{'weight': {km}}}\n" for a, b, km in links),
    "matrix": lambda nodes, links: delimited(writers.matrix(nodes, both_ways(links))),
    "Net2Plan": lambda nodes, links: writers.net2plan(nodes, both_ways(links)),
    "Flex Net Sim": lambda nodes, links: writers.flexnetsim(nodes, both_ways(links)),
    ".xlsx": lambda _, links: xlsx(link_sheet(links)),
    ".xls": lambda _, links: xls(link_sheet(links)),
    "GNPy workbook": lambda nodes, links: xlsx(gnpy_sheets(nodes, links)),
}


def measured(kind: str, count: int) -> tuple[float, float]:
    """Seconds, and megabytes at the peak."""
    # A matrix has an entry for each two nodes, so there the entries grow as the links do.
    nodes, chance = 8 * isqrt(count) if kind == "matrix" else count // 3, random.Random(1)
    pairs = {(node, node + 1) for node in range(nodes - 1)}
    while len(pairs) < count:
        a, b = sorted(chance.sample(range(nodes), 2))
        pairs.add((a, b))
    content = FORMATS[kind](nodes, [(a, b, chance.randrange(20, 900)) for a, b in sorted(pairs)])
    raw, times = content.encode() if isinstance(content, str) else content, []
    for _ in range(4):
        start = time.process_time()
        fibres = len(read_network(raw, kind).fibres)
        times.append(time.process_time() - start)
    if fibres != count:
        raise SystemExit(f"{kind}: read {fibres} fibres of {count}")
    tracemalloc.start()
    read_network(raw, kind)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(times), peak / 2**20


def row(kind: str) -> list[str]:
    (short, small), (long, large) = measured(kind, 1_000), measured(kind, 10_000)
    return [kind, f"{long:.2f}", f"{long / short:.1f}", f"{large:.0f}", f"{large / small:.1f}"]


if __name__ == "__main__":
    print_table(["format", "s", "times that of 1,000", "MB", "times that of 1,000"], list(map(row, FORMATS)))
