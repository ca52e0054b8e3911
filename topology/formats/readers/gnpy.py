"""GNPy network JSON. ROADMs are nodes; the spans and amplifiers from one to the next are a fibre."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import Any

from topology.errors import suggestion
from topology.formats.building.coordinates import as_number
from topology.formats.building.draft import Draft
from topology.formats.parsing.documents import objects
from topology.formats.parsing.faults import Fault, KeyPath, counted, shown, some
from topology.formats.parsing.naming import tidy

YANG_WRAPPER = "gnpy-network-topology:topology"
_KM_PER_UNIT = {"km": 1.0, "m": 0.001}


@dataclass(slots=True)
class _Element:
    uid: str
    kind: str
    data: dict[str, Any]
    place: KeyPath
    onward: dict[str, "_Element"] = field(default_factory=dict)


def read_gnpy(data: dict[str, Any]) -> Draft:
    path: KeyPath = ()
    if isinstance(data.get(YANG_WRAPPER), dict):
        data, path = data[YANG_WRAPPER], (YANG_WRAPPER,)
    elements = _elements(data, path)
    draft = Draft(None, str(data.get("network_name") or ""))

    add_drop = _add_drop_sides(elements)
    nodes = {
        uid: element
        for uid, element in elements.items()
        if element.kind in ("roadm", "transceiver") and uid not in add_drop
    }
    short = {uid: without_prefix(uid) for uid in nodes}
    uses = Counter(short.values())
    roadms = Counter(short[uid] for uid, node in nodes.items() if node.kind == "roadm")
    for uid, node in nodes.items():
        location = _inside(_inside(node.data, "metadata"), "location")
        is_its_own = (roadms if node.kind == "roadm" else uses)[short[uid]] == 1
        draft.add_node(uid, location, node.place, label=short[uid] if is_its_own else tidy(uid))

    walked: set[str] = set()
    used: set[str] = set()
    for node in nodes.values():
        for first in (first for first in node.onward.values() if first.uid not in add_drop):
            line, end = _follow(first, nodes, walked)
            if end is not None:
                used.update(element.uid for element in line)
                km = round(sum(_km(element) for element in line), 6)
                draft.add_link(node.uid, end.uid, {"km": km}, first.place, directed=True)
    if stray := [uid for uid in elements if uid not in nodes and uid not in used and uid not in add_drop]:
        draft.warnings.append(
            f"dropped {counted(len(stray), 'element')} on no line between nodes: {some(stray)}"
        )
    return draft


def without_prefix(uid: str) -> str:
    return re.sub(r"(?i)^(roadm|trx)[ _-]+(?=.)", "", tidy(uid))


def _add_drop_sides(elements: dict[str, _Element]) -> set[str]:
    """The transceivers that are a ROADM's clients, with their amplifiers. One with a span before it ends a line."""
    beside: dict[str, list[_Element]] = defaultdict(list)
    for element in elements.values():
        for following in element.onward.values():
            beside[element.uid].append(following)
            beside[following.uid].append(element)
    seen, sides = set[str](), set[str]()
    for element in elements.values():
        if element.kind == "transceiver" and element.uid not in seen:
            seen.add(element.uid)
            side, has_span = [element], False
            for member in side:
                for other in beside[member.uid]:
                    has_span |= _is_span(other)
                    if other.kind != "roadm" and not _is_span(other) and other.uid not in seen:
                        seen.add(other.uid)
                        side.append(other)
            sides.update(member.uid for member in side if not has_span)
    return sides


def _is_span(element: _Element) -> bool:
    return element.kind.endswith(("fiber", "fibre"))


def _elements(data: dict[str, Any], path: KeyPath) -> dict[str, _Element]:
    elements: dict[str, _Element] = {}
    for entry, place in objects(data, "elements", path):
        if not entry.get("uid") or not entry.get("type"):
            raise Fault("an element needs a uid and a type", place)
        uid = str(entry["uid"])
        if uid in elements:
            raise Fault(f"two elements have the uid {shown(uid)}", place)
        elements[uid] = _Element(uid, tidy(entry["type"]).rpartition(":")[2].lower(), entry, place)
    for entry, place in objects(data, "connections", path):
        start, end = (str(entry.get(key)) for key in ("from_node", "to_node"))
        for key, uid in (("from_node", start), ("to_node", end)):
            if uid not in elements:
                raise Fault(f"{key}: there is no element {shown(uid)}{suggestion(uid, elements)}", place)
        elements[start].onward[end] = elements[end]
    return elements


def _follow(
    element: _Element, nodes: dict[str, _Element], walked: set[str]
) -> tuple[list[_Element], _Element | None]:
    """The line that begins with `element`, and the node at its end if there is one."""
    line: list[_Element] = []
    while element.uid not in nodes:
        if element.kind == "transceiver" or not element.onward:
            return line, None
        if len(element.onward) > 1 or element.uid in walked:
            raise Fault(f"lines meet or part at {shown(element.uid)}, which is not a ROADM", element.place)
        walked.add(element.uid)
        line.append(element)
        [element] = element.onward.values()
    return line, element


def _km(element: _Element) -> float:
    if not _is_span(element):
        return 0.0
    params = _inside(element.data, "params")
    length, unit = as_number(params.get("length")), str(params.get("length_units", "km"))
    if length is None or length < 0 or unit not in _KM_PER_UNIT:
        raise Fault(f"{shown(element.uid)} needs a length, with length_units km or m", element.place)
    return length * _KM_PER_UNIT[unit]


def _inside(data: dict[str, Any], key: str) -> dict[str, Any]:
    inner = data.get(key)
    return inner if isinstance(inner, dict) else {}
