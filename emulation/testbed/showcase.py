"""What the demo shows on a given network."""

import math
from dataclasses import replace

import networkx as nx

from topology.channels import channels_in, mask_of
from topology.model import Network, Node

# Enough for a route to have a middle. Every further hop costs processor time for each frame.
_HOPS = 4


def protectable_pairs(network: Network) -> list[tuple[str, str]]:
    """Pairs of nodes that no single cut can part, those that are furthest apart first."""
    graph = nx.MultiGraph((fibre.a, fibre.b) for fibre in network.fibres if not fibre.one_way)
    graph.remove_edges_from(list(nx.bridges(graph)))
    positions = {node.name: _position(node) for node in network.nodes}
    ranked = []
    for source in graph:
        for target, hops in nx.single_source_shortest_path_length(graph, source, _HOPS).items():
            here, there = positions[source], positions[target]
            # Each pair once, from west to east.
            if (here, source) < (there, target):
                ranked.append((-hops, -math.dist(here, there) if here and there else 0.0, source, target))
    return [(source, target) for _, _, source, target in sorted(ranked)]


def _position(node: Node) -> tuple[float, ...]:
    """Empty for a node that has no coordinates."""
    for x, y in ((node.lon, node.lat), (node.x, node.y)):
        if x is not None and y is not None:
            return x, y
    return ()


def needing_conversion(network: Network, source: str, target: str) -> tuple[Network, str]:
    """The network with channels so taken that every route of the pair converts, and a sentence that says so.

    On an empty network no sensible route converts. The two nodes must not be neighbours.
    """
    channels = channels_in(network.fibres[0].channels)
    low, high = channels[: len(channels) // 2], channels[len(channels) // 2 :]
    taken = {source: mask_of(high), target: mask_of(low)}
    fibres = [replace(f, used=f.used | taken.get(f.a, 0) | taken.get(f.b, 0)) for f in network.fibres]
    sentence = (
        f"To call for a conversion, channels {high[0]}-{high[-1]} are marked as used at {source}, "
        f"and {low[0]}-{low[-1]} at {target}."
    )
    return network.changed(fibres=fibres), sentence
