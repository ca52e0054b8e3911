"""What `compact` charges for spectrum, in place of the network's own costs."""

from functools import cache

from topology.answer import Semilightpath
from topology.routing.search.converters import Levels

LOAD_WEIGHT = 2.0
LOAD_POWER = 3
LOOSE_EDGE = 1.0
TOP_OF_BAND = 3.0
CONVERSION = 2.0


@cache
def unit_prices(capacity: int) -> list[float]:
    """By the number of channels that are free."""
    return [1 + LOAD_WEIGHT * (1 - free / (capacity or 1)) ** LOAD_POWER for free in range(capacity + 1)]


class Tariff:
    """A channel on an arc costs `unit[arc]`, from 1 up with the arc's load.

    A block also pays for each of its edges that has a free channel beside it, since that splits a free run.
    A segment pays `slope` for each channel below its first, which keeps the top of the band clear.
    """

    def __init__(self, free: list[int], capacity: list[int]) -> None:
        self._free = free
        self.slope = TOP_OF_BAND / (max(capacity, default=0) or 1)
        self.unit = [unit_prices(total)[mask.bit_count()] for mask, total in zip(free, capacity, strict=True)]

    def by_edges(self, arc: int, width: int, price: float, starts: int) -> Levels:
        """Splits the first channels of blocks that would otherwise cost `price`."""
        free = self._free[arc % len(self._free)]
        below, above = starts & free << 1, starts & free >> width
        levels = []
        if snug := starts ^ (below | above):
            levels.append((price, snug))
        if below != above:
            levels.append((price + LOOSE_EDGE, below ^ above))
        if below & above:
            levels.append((price + 2 * LOOSE_EDGE, below & above))
        return levels

    def price_of(self, path: Semilightpath) -> float:
        price = CONVERSION * len(path.turns)
        if path.stretches:
            price += self.slope * sum(path.channels[start] - 1 for start in (0, *path.turns))
        for arc, first, width in zip(path.arcs, path.channels, path.widths, strict=True):
            price += width * self.unit[arc]
            if path.stretches:
                price += LOOSE_EDGE * (
                    (self._free[arc] >> first - 1 & 1) + (self._free[arc] >> first + width & 1)
                )
        return price
