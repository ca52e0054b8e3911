"""The converters in use at the nodes that have only so many."""

from collections import Counter
from collections.abc import Iterable, Sequence

from topology.errors import Conflict
from topology.model import Network
from topology.risks import Risks


class Pools:
    """`sizes` has only those nodes. Shared backups hold as many converters as any one failure would need."""

    def __init__(self, network: Network) -> None:
        self._nodes = network.nodes
        self.sizes = {
            place: node.conversion.converters
            for place, node in enumerate(network.nodes)
            if node.conversion.converters is not None and node.conversion.kind != "none"
        }
        self._own: dict[int, int] = dict.fromkeys(self.sizes, 0)
        self._spare: dict[int, int] = dict.fromkeys(self.sizes, 0)
        self._sharers: dict[int, tuple[Risks, ...]] = dict.fromkeys(self.sizes, ())

    def copy(self) -> "Pools":
        twin = object.__new__(Pools)
        vars(twin).update(
            {key: dict(part) if isinstance(part, dict) else part for key, part in vars(self).items()}
        )
        return twin

    def used(self, node: int) -> int:
        return self._own[node] + self._spare[node]

    def left(self, node: int) -> int:
        return self.sizes[node] - self._own[node] - self._spare[node]

    def sharers(self, node: int) -> tuple[Risks, ...]:
        return self._sharers[node]

    def needs(self, node: int, risks: Risks | None) -> int:
        """How many more converters one more path would hold here. A shared backup gives its `risks`."""
        return 1 if risks is None else spare_for((*self._sharers[node], risks)) - self._spare[node]

    def for_backups(self, node: int) -> int:
        return self.sizes[node] - self._own[node]

    def could_own(self, node: int, risks: Risks) -> bool:
        """Whether this sharer could take a converter for itself, and leave the others what they need."""
        others = list(self._sharers[node])
        others.remove(risks)
        return spare_for(others) < self.for_backups(node)

    def check(self, nodes: Iterable[int], risks: Risks | None) -> None:
        for node in nodes:
            if node in self.sizes and self.needs(node, risks) > self.left(node):
                raise Conflict(f"node {self._nodes[node].name!r} has no converter free")

    def take(self, nodes: Iterable[int], risks: Risks | None) -> None:
        for node in self.sizes.keys() & nodes:
            if risks is None:
                self._own[node] += 1
            else:
                self._share(node, (*self._sharers[node], risks))

    def give_back(self, nodes: Iterable[int], risks: Risks | None) -> None:
        for node in self.sizes.keys() & nodes:
            if risks is None:
                self._own[node] -= 1
            else:
                others = list(self._sharers[node])
                others.remove(risks)
                self._share(node, tuple(others))

    def _share(self, node: int, sharers: tuple[Risks, ...]) -> None:
        self._sharers[node], self._spare[node] = sharers, spare_for(sharers)


def spare_for(sharers: Sequence[Risks]) -> int:
    """The most working paths that one failure takes down, of the failures that any of them is protected against."""
    hit = Counter(risk for risks in sharers for risk in risks.exposed)
    return max((hit[risk] for risks in sharers for risk in risks.protected), default=0)
