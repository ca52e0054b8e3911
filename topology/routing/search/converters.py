"""A node's conversion table, applied to whole sets of channels at once."""

from collections.abc import Iterable
from functools import cached_property

from topology.channels import channels_in
from topology.model import Conversion
from topology.routing.search.limits import Work

ANY_CHANNEL = -1

Levels = list[tuple[float, int]]
"""Disjoint channel masks, each with a cost, cheapest first."""


def least_levels(offers: Iterable[tuple[float, int]]) -> Levels:
    """Keeps each channel's least cost."""
    levels: Levels = []
    seen = 0
    for cost, mask in sorted(offers):
        if mask := mask & ~seen:
            seen |= mask
            if levels and levels[-1][0] == cost:
                mask |= levels.pop()[1]
            levels.append((cost, mask))
    return levels


class Converter:
    """The paper's c_v. `backwards` turns the table round, for a search that starts at the target."""

    def __init__(self, conversion: Conversion, both_ways: bool, backwards: bool) -> None:
        self.full = conversion.kind == "full"
        self.cost = conversion.cost
        self._conversion = conversion
        self._both_ways = both_ways
        self._backwards = backwards

    def spread(self, mask: int, work: Work) -> Levels:
        """The channels that one conversion reaches from those in `mask`."""
        if self.full:
            return [(self.cost, ANY_CHANNEL)]
        if self._conversion.kind == "range":
            covered = 0
            while covered < self._conversion.range:
                stride = min(covered + 1, self._conversion.range - covered)
                mask |= mask << stride | mask >> stride
                covered += stride
            work.note(2 + covered.bit_length())
            return [(self.cost, mask)]
        offers = self._offers(mask, work)
        return least_levels(offers)

    def mean_cost(self, incoming: int, outgoing: int, work: Work) -> float | None:
        """§3.3.1's weight of a turn: the mean over the K_v allowed pairs of channels, or None if K_v = 0."""
        staying = (incoming & outgoing).bit_count()
        if self._conversion.kind == "table":
            counts = [(cost, (mask & outgoing).bit_count()) for cost, mask in self._offers(incoming, work)]
            changing = sum(count for _, count in counts)
            total = sum(cost * count for cost, count in counts)
        else:
            if self.full:
                changing = incoming.bit_count() * outgoing.bit_count() - staying
            else:
                shifts = range(1, min(self._conversion.range, (incoming | outgoing).bit_length()) + 1)
                work.note(2 + len(shifts))
                changing = sum(
                    (incoming << by & outgoing).bit_count() + (incoming >> by & outgoing).bit_count()
                    for by in shifts
                )
            total = self.cost * changing
        return total / (staying + changing) if staying or changing else None

    def _offers(self, mask: int, work: Work) -> list[tuple[float, int]]:
        rows = self._rows
        offers = [offer for old in channels_in(mask & self._convertible) for offer in rows[old]]
        work.note(3 + 2 * len(offers))
        return offers

    @cached_property
    def _convertible(self) -> int:
        return sum(1 << old for old in self._rows)

    @cached_property
    def _rows(self) -> dict[int, Levels]:
        table = self._conversion.table
        rows: dict[int, dict[float, int]] = {}
        for (old, new), cost in table.items():
            if old != new and (not self._both_ways or (new, old) in table):
                start, end = (new, old) if self._backwards else (old, new)
                row = rows.setdefault(start, {})
                row[cost] = row.get(cost, 0) | 1 << end
        return {start: list(row.items()) for start, row in rows.items()}
