"""What a segment may take on each fibre, and pays for it, in each format."""

from math import inf

from topology.channels import lowest_channel, starts_in
from topology.routing.search.converters import ANY_CHANNEL, Levels, least_levels
from topology.routing.search.index import Prices
from topology.routing.search.problem import Known, Problem
from topology.routing.search.signal import Guide

Beam = tuple[float, int, int, float, float]
"""A segment under way: the path's cost so far, its format, its possible first channels, its length and its noise."""


class Blocks:
    """`masks` have the first channels of the narrowest blocks. Wider ones are worked out as they are needed."""

    def __init__(self, problem: Problem, masks: list[int], prices: Prices) -> None:
        assert problem.signal
        self.signal = problem.signal
        self._problem = problem
        self.masks = masks
        self.slope = problem.tariff.slope if problem.tariff else 0.0
        self._prices = prices
        # For each format and arc, a mask and its offers. Searches for one request differ mostly in which arcs
        # are closed, so they share these.
        self.known: Known = problem.offers if prices is problem.prices else []
        if not self.known:
            self.known += [[(0, [])] * len(masks) for _ in self.signal.formats]

    def offers(self, place: int, arc: int) -> Levels:
        """The first channels of the blocks of one format, by what they cost."""
        if not (mask := self.masks[arc]):
            return []
        known_mask, levels = self.known[place][arc]
        if known_mask is not mask:
            levels = self._priced(self.signal.formats[place].width, arc)
            self.known[place][arc] = mask, levels
        return levels

    def guide(self, cutoff: float) -> Guide:
        """Knows these prices, and which formats find room on which fibre; but not if it is the same room."""
        problem, signal = self._problem, self.signal
        exits, work = problem.index.exits, problem.work
        from_source = signal.guide(problem.source, exits, work).afresh
        behind = [self._prices.scale * cost for cost in from_source]
        regeneration = list(map(self.regeneration, range(len(exits))))

        def price(place: int, arc: int) -> float:
            return levels[0][0] if (levels := self.offers(place, arc)) else inf

        return signal.search_back(problem.target, exits, work, price, regeneration, behind, cutoff)

    def afresh(self, cost: float) -> list[Beam]:
        return [(cost, place, ANY_CHANNEL, 0.0, 0.0) for place in range(len(self.signal.formats))]

    def along(self, beams: list[Beam], arc: int) -> list[Beam]:
        signal, onward = self.signal, []
        for cost, place, mask, km, noise in beams:
            km, noise = km + signal.lengths[place][arc], noise + signal.noises[place][arc]
            if km <= signal.formats[place].km and noise <= signal.formats[place].noise:
                for price, starts in self.offers(place, arc):
                    if starts & mask:
                        onward.append((cost + price, place, starts & mask, km, noise))
        return _merged(onward) if self._prices.tiers or self._problem.tariff else onward

    def ended(self, beam: Beam) -> float:
        """Its cost, if the segment ends here, on the lowest of its channels."""
        return beam[0] + self.slope * (lowest_channel(beam[2]) - 1) if self.slope else beam[0]

    def regeneration(self, node: int) -> float:
        return inf if self._problem.converters[node] is None else self.signal.regeneration[node]

    def _priced(self, width: int, arc: int) -> Levels:
        problem, prices = self._problem, self._prices
        beyond = width - self.signal.width
        starts = starts_in(self.masks[arc], beyond + 1)
        if not starts or (problem.widest and width > problem.widest[arc]):
            return []
        levels = [(prices.weights[arc] + beyond * (prices.unit or self.signal.unit)[arc], starts)]
        if tiers := prices.tiers.get(arc):
            for offset in range(width):
                problem.work.note(2 + len(levels) * len(tiers) // 2)
                sums = [(cost + more, mask & tier >> offset) for cost, mask in levels for more, tier in tiers]
                levels = least_levels(sums)
        elif problem.tariff:
            return problem.tariff.by_edges(arc, width, *levels[0])
        return levels


def _merged(beams: list[Beam]) -> list[Beam]:
    """Channels that differ in cost split beams, which would multiply along a route."""
    masks: dict[tuple[float, int, float, float], int] = {}
    for cost, place, mask, km, noise in beams:
        masks[cost, place, km, noise] = masks.get((cost, place, km, noise), 0) | mask
    return [(cost, place, mask, km, noise) for (cost, place, km, noise), mask in masks.items()]
