"""Flex Net Sim's network JSON: directed links from `src` to `dst`, each with a length and its slots."""

from typing import Any

from topology.formats.building.draft import Draft
from topology.formats.parsing.documents import objects
from topology.formats.parsing.faults import counted, some

_ENDS = (("src", "dst"), ("end1", "end2"))


def is_flexnetsim(data: dict[str, Any]) -> bool:
    links = data.get("links")
    return isinstance(links, list) and any(
        isinstance(link, dict) and ("src" in link or "end1" in link) for link in links[:1]
    )


def read_flexnetsim(data: dict[str, Any]) -> Draft:
    draft, layered = Draft(None, str(data.get("name") or data.get("Name") or data.get("alias") or "")), []
    for node, place in objects(data, "nodes"):
        draft.add_node(node.get("id"), node, place)
    for link, place in objects(data, "links"):
        # Early files have one link for both directions.
        directed = "end1" not in link
        a, b = (link.get(end) for end in _ENDS[not directed])
        slots = link.get("slots")
        if isinstance(slots, list | dict):
            layered.append(f"{a}-{b}")
        while slots and isinstance(slots, list | dict):
            slots = slots[0] if isinstance(slots, list) else slots.get("C", next(iter(slots.values())))
        draft.add_link(a, b, {"channels": slots, **link}, place, directed)
    if layered:
        draft.warnings.append(
            f"of the cores, modes or bands on {counted(len(layered), 'link')} ({some(layered)}), "
            "only the first, or the C band, was read"
        )
    return draft
