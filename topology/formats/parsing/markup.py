"""XML, read within the limits, with the line of every element. Entities are refused."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.parsers import expat

from topology.formats.parsing.faults import Fault
from topology.formats.parsing.limits import MAX_DEPTH, MAX_VALUES, TOO_DEEP, TOO_MANY_VALUES


@dataclass(slots=True, eq=False)
class Element:
    """`tag` is without its namespace prefix."""

    tag: str
    attributes: dict[str, str]
    line: int
    children: list["Element"] = field(default_factory=list)
    pieces: list[str] = field(default_factory=list)

    @property
    def text(self) -> str:
        return "".join(self.pieces).strip()

    def named(self, tag: str) -> list["Element"]:
        return [child for child in self.children if child.tag == tag]

    def text_of(self, tag: str) -> str | None:
        return next((child.text for child in self.children if child.tag == tag), None)

    def find_all(self, tag: str) -> Iterator["Element"]:
        """At any depth, in the file's order."""
        for child in self.children:
            if child.tag == tag:
                yield child
            yield from child.find_all(tag)


def parse_xml(text: str) -> Element:
    if text.count("<") - text.count("</") + text.count("=") > MAX_VALUES:  # elements and attributes
        raise Fault(TOO_MANY_VALUES)
    body = text.lstrip()
    skipped = text.count("\n", 0, len(text) - len(body))
    parser = expat.ParserCreate()
    parser.buffer_text = True
    stack = [Element("", {}, 0)]

    def start(tag: str, attributes: dict[str, str]) -> None:
        element = Element(tag.rpartition(":")[2], attributes, skipped + parser.CurrentLineNumber)
        if len(stack) > MAX_DEPTH:
            raise Fault(TOO_DEEP, element.line)
        stack[-1].children.append(element)
        stack.append(element)

    def doctype(_name: str, _system: str | None, _public: str | None, has_declarations: int) -> None:
        if has_declarations:
            cause = "XML entities and other declarations in a DOCTYPE are not allowed"
            raise Fault(cause, skipped + parser.CurrentLineNumber)

    def unknown_entity(name: str, _is_parameter: int) -> None:
        raise Fault(f"the XML entity &{name[:60]}; is not allowed", skipped + parser.CurrentLineNumber)

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _tag: stack.pop()
    parser.CharacterDataHandler = lambda piece: stack[-1].pieces.append(piece)
    parser.StartDoctypeDeclHandler = doctype
    parser.SkippedEntityHandler = unknown_entity
    try:
        parser.Parse(body, True)
    except expat.ExpatError as error:
        cause = f"not valid XML: {expat.ErrorString(error.code)} at column {error.offset + 1}"
        if len(stack) > 1 and error.lineno > body.rstrip().count("\n"):
            cause += f"; <{stack[-1].tag[:60]}> is never closed: is the file cut short?"
        raise Fault(cause, skipped + error.lineno) from None
    return stack[0].children[0]
