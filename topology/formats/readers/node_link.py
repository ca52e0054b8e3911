"""Node-link JSON, as networkx, D3 and topohub write it."""

from typing import Any

from topology.formats.building.directions import listing_of
from topology.formats.building.draft import Draft
from topology.formats.parsing.documents import objects
from topology.formats.parsing.faults import Fault


def read_node_link(data: dict[str, Any]) -> Draft:
    about = data["graph"] if isinstance(data.get("graph"), dict) else {}
    directed = str(data.get("directed")).lower() in ("true", "1")
    draft = Draft(listing_of(data.get("multigraph")), str(about.get("name") or ""))
    if "links" in data and "edges" in data:
        raise Fault("there are both links and edges; keep one list", ("edges",))
    for node, place in objects(data, "nodes"):
        draft.add_node(_key(node.get("id", node.get("name"))), node, place)
    links = list(objects(data, "links" if "links" in data else "edges"))
    # D3 and networkx 1 refer to a node by its place in the list.
    ends = [link.get(end) for link, _ in links for end in ("source", "target")]
    keys = list(draft.sites)
    by_place = all(type(end) is int and 0 <= end < len(keys) for end in ends) and not any(
        map(str.isdigit, keys)
    )
    for link, place in links:
        a, b = (keys[link[end]] if by_place else _key(link.get(end)) for end in ("source", "target"))
        draft.add_link(a, b, link, place, directed)
    if isinstance(about.get("demands"), dict):  # as topohub writes them
        for source, row in about["demands"].items():
            for target, value in row.items() if isinstance(row, dict) else ():
                draft.add_demand(source, target, value, ("graph", "demands", source, target))
    return draft


def _key(node: object) -> object:
    """JSON has turned a tuple, such as a grid's (0, 1), into a list."""
    if isinstance(node, float) and node.is_integer():
        return int(node)
    return tuple(node) if isinstance(node, list) else node
