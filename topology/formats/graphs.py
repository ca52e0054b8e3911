"""networkx graphs."""

from typing import Any

from topology.formats.native import network_from_dict
from topology.formats.schema import FibreEntry, NodeEntry
from topology.model import Network


def network_from_graph(graph: Any) -> Network:
    nodes = [
        {**{k: v for k, v in data.items() if k in NodeEntry.model_fields}, "name": str(node)}
        for node, data in graph.nodes(data=True)
    ]
    fibres = [
        {
            "cost": data.get("weight"),
            "one_way": graph.is_directed(),
            **{k: v for k, v in data.items() if k in FibreEntry.model_fields},
            "a": str(a),
            "b": str(b),
        }
        for a, b, data in graph.edges(data=True)
    ]
    return network_from_dict({"nodes": nodes, "fibres": fibres})
