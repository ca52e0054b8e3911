"""GML, as the Topology Zoo, networkx, igraph and yEd write it.

networkx's own reader refuses repeated labels and undeclared parallel links, which most Zoo files have.
"""

import html
import re
from dataclasses import dataclass, field
from typing import Any

from topology.formats.building.coordinates import as_number
from topology.formats.building.directions import listing_of
from topology.formats.building.draft import Draft
from topology.formats.parsing.faults import Fault, shown
from topology.formats.parsing.limits import MAX_DEPTH, MAX_VALUES, TOO_DEEP, TOO_MANY_VALUES

_TOKEN = re.compile(r'\n\s*|#[^\n]*|"[^"]*"?|[\[\]]|[^\s\[\]"]+')
_KEY = re.compile(r"[^\W\d][\w.-]*")
_ENTITY = re.compile(r"&(#\d{1,7}|#[xX][\da-fA-F]{1,6}|\w{1,30});")
_LIST_MARK = "_networkx_list_start"


@dataclass(slots=True)
class _Block:
    key: str
    line: int
    values: dict[str, Any] = field(default_factory=dict)  # a repeated key holds a list
    blocks: list["_Block"] = field(default_factory=list)

    def add(self, key: str, value: str) -> None:
        if key not in self.values:
            self.values[key] = [] if value == _LIST_MARK else value
        elif isinstance(self.values[key], list):
            self.values[key].append(value)
        else:
            self.values[key] = [self.values[key], value]

    def named(self, key: str) -> list["_Block"]:
        return [block for block in self.blocks if block.key == key]


def read_gml(text: str) -> Draft:
    top = _parse(text)
    graphs = top.named("graph")
    if len(graphs) != 1:
        raise Fault(f"a file holds one graph, and this has {len(graphs)}", graphs[1].line if graphs else ())
    [graph] = graphs
    about = graph.values
    draft = Draft(listing_of(about.get("multigraph")))
    draft.name = str(about.get("label") or about.get("name") or "")
    from_yed = "yFiles" in str(top.values.get("creator"))
    for node in graph.named("node"):
        for graphics in node.named("graphics"):
            x, y = (as_number(graphics.values.get(axis)) for axis in "xy")
            if x is not None and y is not None:
                node.values |= {"x": x, "y": -y if from_yed else y}
        draft.add_node(node.values.get("id"), node.values, node.line)
    # yEd calls every drawing directed, arrows or not.
    directed = about.get("directed") == "1" and not from_yed
    for edge in graph.named("edge"):
        draft.add_link(edge.values.get("source"), edge.values.get("target"), edge.values, edge.line, directed)
    return draft


def _parse(text: str) -> _Block:
    stack = [_Block("", 1)]
    key = None
    line, values = 1, 0
    run_on = None  # where a string last ran over a line's end: the likely cause if the next key is no key
    for match in _TOKEN.finditer(text):
        token = match[0]
        if token[0] in "\n#":
            pass
        elif key is None and token == "]":
            if len(stack) == 1:
                raise Fault("this ] closes nothing", line)
            stack.pop()
        elif key is None:
            if not _KEY.fullmatch(token):
                raise _stray(f"expected a key, not {shown(token)}", line, run_on)
            key = token.lower()
            if (values := values + 1) > MAX_VALUES:
                raise Fault(TOO_MANY_VALUES, line)
        elif token == "]":
            raise _stray(f"{shown(key)} has no value", line, run_on)
        elif token == "[":
            stack[-1].blocks.append(_Block(key, line))
            stack.append(stack[-1].blocks[-1])
            key = None
            if len(stack) - 1 > MAX_DEPTH:
                raise Fault(TOO_DEEP, line)
        else:
            if token[0] == '"':
                if len(token) == 1 or token[-1] != '"':
                    raise _stray("a quote is never closed", line, run_on)
                run_on = line if "\n" in token and not run_on else run_on
            stack[-1].add(key, _ENTITY.sub(lambda entity: html.unescape(entity[0]), token.strip('"')))
            key = None
        line += token.count("\n")
    if len(stack) > 1:
        raise _stray(f"{stack[-1].key} [ is never closed: is the file cut short?", stack[-1].line, run_on)
    return stack[0]


def _stray(cause: str, line: int, run_on: int | None) -> Fault:
    return Fault(f"{cause}; is a quote missing on line {run_on}?" if run_on else cause, line)
