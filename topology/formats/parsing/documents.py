"""JSON and YAML, read within the limits, and the way back from a key to its line."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import yaml

from topology.errors import Invalid
from topology.formats.parsing.faults import Fault, KeyPath, at_line, shown
from topology.formats.parsing.limits import MAX_DEPTH, MAX_VALUES, TOO_DEEP, TOO_MANY_VALUES
from topology.formats.parsing.text import line_at

_JSON_STRING_OR_BRACKET = re.compile(r'"(?:[^"\\]++|\\.)*+"?|[\[\]{}]', re.DOTALL)
_YAML_ADVICE = {
    "\t": "indent with spaces, not tabs",
    "\xa0": "there is a non-breaking space on this line or the one before",
}
_Loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


def parse_json(text: str, first_line: int = 1) -> Any:
    if max(text.count(","), text.count("[") + text.count("{")) > MAX_VALUES:
        raise Invalid(TOO_MANY_VALUES)
    depth = 0
    for token in _JSON_STRING_OR_BRACKET.finditer(text):
        depth += (token[0] in "[{") - (token[0] in "]}")
        if depth > MAX_DEPTH:
            raise at_line(first_line - 1 + line_at(text, token.start()), TOO_DEEP)
        if depth < 0:
            break

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        mapping = dict(pairs)
        if len(mapping) < len(pairs):
            [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
            if "\n" in text and _outline(text):
                parse_yaml(_as_yaml(text))  # finds the same fault, and knows its line
            raise at_line(first_line, f"the key {shown(key)} is given twice")
        return mapping

    try:
        return json.loads(text, object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        cause = f"not valid JSON: {error.msg.removesuffix(' at')} at column {error.colno}"
        if text[error.pos : error.pos + 1] in ("“", "”"):
            cause += '; use straight quotes (")'
        elif text[error.pos : error.pos + 1] in ("/", "#"):
            cause += "; JSON allows no comments"
        elif _is_trailing_comma(text, error):
            cause += "; remove the comma before the closing bracket"
        raise at_line(first_line - 1 + error.lineno, cause) from None
    except ValueError:
        raise Invalid("a number has too many digits") from None


def _is_trailing_comma(text: str, error: json.JSONDecodeError) -> bool:
    """Python 3.13 says so itself. Earlier ones point at the bracket."""
    at_bracket = text[error.pos : error.pos + 1] in ("]", "}")
    return "trailing comma" in error.msg or (at_bracket and text[: error.pos].rstrip().endswith(","))


@dataclass(slots=True)
class _Open:
    """A list or mapping being read. A mapping's `items` alternate keys and values."""

    start: Any
    values_before: int
    items: list[Any]
    lines: list[int]
    height: int = 1


def _events(text: str) -> Iterator[Any]:
    try:
        yield from yaml.parse(text, _Loader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        if "nesting depth" in str(error.problem):  # newer versions of libyaml notice first
            raise at_line(line, TOO_DEEP) from None
        near = "".join(text.split("\n", line)[max(line - 2, 0) : line])
        hint = next((f"; {advice}" for sign, advice in _YAML_ADVICE.items() if sign in near), "")
        raise at_line(line, f"not valid YAML: {error.problem}{hint}") from None
    except yaml.reader.ReaderError as error:
        line = line_at(text, text.find(chr(error.character)))
        raise at_line(line, f"not valid YAML: {error.reason}") from None


def parse_yaml(text: str) -> Any:
    """Every scalar stays text, so NO and 010 keep their spelling; the schema knows what is a number.

    An alias counts as all the values it stands for, so a chain of them is refused without being expanded.
    """
    anchors: dict[str, tuple[Any, int, int]] = {}
    stack = [_Open(None, 0, [], [])]
    values = 0
    value: Any
    for event in _events(text):
        line = event.start_mark.line + 1
        if isinstance(event, yaml.CollectionStartEvent):
            stack.append(_Open(event, values, [], []))
            if len(stack) - 1 > MAX_DEPTH:
                raise at_line(line, TOO_DEEP)
            continue
        if isinstance(event, yaml.ScalarEvent):
            value, size, height, anchor = event.value, 1, 0, event.anchor
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchors:
                raise at_line(line, f"the alias *{event.anchor} has no finished anchor before it")
            (value, size, height), anchor = anchors[event.anchor], None
        elif isinstance(event, yaml.CollectionEndEvent):
            done = stack.pop()
            value = _mapping(done) if isinstance(event, yaml.MappingEndEvent) else done.items
            size, height, anchor = values - done.values_before + 1, done.height, done.start.anchor
            values, line = done.values_before, done.start.start_mark.line + 1
        else:
            continue
        values += size
        if values > MAX_VALUES:
            raise at_line(line, f"{TOO_MANY_VALUES} (an alias counts as all that it stands for)")
        if len(stack) - 1 + height > MAX_DEPTH:
            raise at_line(line, TOO_DEEP)
        if anchor:
            anchors[anchor] = (value, size, height)
        stack[-1].items.append(value)
        stack[-1].lines.append(line)
        stack[-1].height = max(stack[-1].height, height + 1)
    documents = [
        (item, line) for item, line in zip(stack[0].items, stack[0].lines, strict=True) if item != ""
    ]
    if len(documents) > 1:
        raise at_line(documents[1][1], "a second YAML document begins; a file holds one")
    return documents[0][0] if documents else None


def _mapping(done: _Open) -> dict[str, Any]:
    merged: dict[str, Any] = {}
    own: dict[str, Any] = {}
    for key, value, line in zip(done.items[::2], done.items[1::2], done.lines[::2], strict=True):
        if not isinstance(key, str):
            raise at_line(line, f"a key cannot be {shown(key)}")
        if key in own:
            raise at_line(line, f"the key {shown(key)} is given twice")
        if key != "<<":
            own[key] = value
            continue
        for source in value if isinstance(value, list) else [value]:
            if not isinstance(source, dict):
                raise at_line(line, "<< merges only mappings")
            merged = source | merged
    return merged | own


@contextmanager
def placing_faults(text: str) -> Iterator[None]:
    """Put the line in `text` before the message of any Fault raised inside."""
    try:
        yield
    except Fault as fault:
        line = (
            fault.place
            if isinstance(fault.place, int)
            else _line_in(fault.place and _outline(text), fault.place)
        )
        raise at_line(line, fault.message) from None


def item_lines(text: str) -> list[int] | None:
    """The line of each item of a list that has already been parsed."""
    node = _outline(text)
    return [item.start_mark.line + 1 for item in node.value] if isinstance(node, yaml.SequenceNode) else None


def _as_yaml(text: str) -> str:
    """JSON is YAML too, but for tabs and some escapes, and YAML's parser keeps the lines."""
    return text.replace("\t", " ").replace("\\ud", "ud")


def _outline(text: str) -> Any:
    try:
        return yaml.compose(_as_yaml(text), _Loader)
    except yaml.YAMLError:
        return None


def lines_of(text: str, paths: list[KeyPath]) -> list[int]:
    outline = _outline(text)
    return [_line_in(outline, path) or 1 for path in paths]


def _line_in(node: Any, path: KeyPath) -> int | None:
    """The line of `path`, or of as much of it as is there."""
    line = None
    for part in path:
        if isinstance(node, yaml.MappingNode):
            steps = [(key, value) for key, value in node.value if key.value == str(part)]
        elif isinstance(node, yaml.SequenceNode) and isinstance(part, int):
            steps = [(item, item) for item in node.value[part : part + 1]]
        else:
            break
        if not steps:
            break
        line, node = steps[0][0].start_mark.line + 1, steps[0][1]
    return line


def objects(data: dict[str, Any], key: str, path: KeyPath = ()) -> Iterator[tuple[dict[str, Any], KeyPath]]:
    """The mappings listed under `key`, each with its place."""
    if not isinstance(data.get(key), list):
        raise Fault(f"{key} should be a list" if key in data else f"{key} is missing", (*path, key))
    for number, entry in enumerate(data[key]):
        if not isinstance(entry, dict):
            raise Fault(
                f"{key}: expected a mapping of keys to values, not {shown(entry)}", (*path, key, number)
            )
        yield entry, (*path, key, number)
