"""A networkx graph in memory."""

from typing import Any

from topology.errors import Invalid
from topology.formats.building.draft import Draft
from topology.formats.parsing.faults import Fault
from topology.formats.parsing.naming import tidy
from topology.model import Network


def network_from_graph(graph: Any) -> Network:
    """Each node is named `str(node)`. In a directed graph, opposite edges are the directions of one fibre."""
    draft = Draft("fibres", tidy(graph.graph.get("name") or "")[:100])
    for node, attributes in graph.nodes(data=True):
        draft.add_node(str(node), attributes, (), label=str(node))
    for a, b, attributes in graph.edges(data=True):
        draft.add_link(str(a), str(b), attributes, (), graph.is_directed())
    try:
        return draft.network()
    except Fault as fault:
        raise Invalid(fault.message) from None
