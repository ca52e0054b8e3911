"""SNDlib networks, in the native format and in XML. Capacity modules and their costs are not read."""

import re

from topology.formats.building.draft import Draft
from topology.formats.parsing.faults import Fault, shown
from topology.formats.parsing.markup import Element
from topology.formats.parsing.naming import tidy
from topology.formats.parsing.text import numbered_lines

_WORD = r"([^\s()]++)"
_SECTION = re.compile(r"([A-Z_]++) ?\( ?(\))?")
_ENTRIES = {
    "NODES": (re.compile(rf"{_WORD} ?(?:\( ?(?:{_WORD} {_WORD} ?)?\))?"), "name ( longitude latitude )"),
    "LINKS": (re.compile(rf"{_WORD} ?\( ?{_WORD} {_WORD} ?\).*"), "name ( source target ) ..."),
    "DEMANDS": (
        re.compile(rf"{_WORD} ?\( ?{_WORD} {_WORD} ?\) ?{_WORD} {_WORD}.*"),
        "name ( source target ) unit value limit",
    ),
}


def read_sndlib_native(text: str) -> Draft:
    draft = Draft(coordinates="unmarked")
    if title := re.search(r"^# network (\S+) *$", text[:2000], re.MULTILINE):
        draft.name = title[1]
    section, opened, depth, seen = "", 0, 0, set()
    for line, raw in numbered_lines(text):
        entry = tidy(raw.partition("#")[0])
        if not entry:
            continue
        if not depth:
            if start := _SECTION.fullmatch(entry.upper()):
                section, opened, depth = start[1], line, 0 if start[2] else 1
                seen.add(section)
            elif section:
                raise Fault(f"expected a section such as LINKS (, not {shown(entry)}", line)
            elif (kind := re.search(r"^\?SNDlib.*type: (\w+)", entry[:200])) and kind[1] != "network":
                raise Fault(f"this is an SNDlib {kind[1]} file, not a network", line)
        elif section not in _ENTRIES or entry == ")":
            depth = max(0, depth + entry.count("(") - entry.count(")"))
        else:
            _add(draft, section, entry, line)
    if depth:
        raise Fault(f"{section[:60]} ( is never closed: is the file cut short?", opened)
    if missing := [name for name in ("NODES", "LINKS") if name not in seen]:
        raise Fault(f"there is no {missing[0]} section")
    return draft


def _add(draft: Draft, section: str, entry: str, line: int) -> None:
    pattern, shape = _ENTRIES[section]
    if not (found := pattern.fullmatch(entry)):
        raise Fault(f"expected `{shape}` in {section}, not {shown(entry)}", line)
    if section == "NODES":
        draft.add_node(found[1], {"lon": found[2], "lat": found[3]}, line)
    elif section == "LINKS":
        draft.add_link(found[2], found[3], {"name": found[1]}, line)
    else:
        draft.add_demand(found[2], found[3], found[5], line)


def read_sndlib_xml(root: Element) -> Draft:
    draft = Draft()
    for nodes in root.find_all("nodes"):
        kind = nodes.attributes.get("coordinatesType")
        axes = ("x", "y") if kind == "pixel" else ("lon", "lat")
        if kind is None:
            draft.coordinates = "unmarked"
        for node in nodes.named("node"):
            point = [at.text_of(axis) for at in node.named("coordinates") for axis in "xy"]
            key = node.attributes.get("id")
            draft.add_node(key and key.strip(), dict(zip(axes, point, strict=False)), node.line)
    for link in root.find_all("link"):
        ends = link.text_of("source"), link.text_of("target")
        draft.add_link(*ends, {"name": link.attributes.get("id")}, link.line)
    for demand in root.find_all("demand"):
        source, target, value = (demand.text_of(tag) for tag in ("source", "target", "demandValue"))
        if not (source and target and value):
            raise Fault("a demand needs a source, a target and a demandValue", demand.line)
        draft.add_demand(source, target, value, demand.line)
    return draft
