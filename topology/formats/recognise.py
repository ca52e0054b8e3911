"""Tells a file's format from its content, and reads it."""

import re
from typing import Any

from topology.errors import Invalid
from topology.formats.building.draft import Draft
from topology.formats.building.native import network_from_dict
from topology.formats.parsing.documents import parse_json, parse_yaml, placing_faults
from topology.formats.parsing.faults import Fault, shown
from topology.formats.parsing.markup import parse_xml
from topology.formats.parsing.naming import tidy
from topology.formats.parsing.text import numbered_lines
from topology.formats.readers.deeprmsa import is_deeprmsa, read_deeprmsa
from topology.formats.readers.gml import read_gml
from topology.formats.readers.gnpy import YANG_WRAPPER, read_gnpy
from topology.formats.readers.graphml import read_graphml
from topology.formats.readers.linklist import find_link_list, read_link_list
from topology.formats.readers.node_link import read_node_link
from topology.formats.readers.sndlib import read_sndlib_native, read_sndlib_xml
from topology.model import Network

_LOOK_AHEAD = 100_000
_JSON = re.compile(r"""\s*+(?:\[|/[/*]|\{\s*+(?!\w+\s*:\s))""")  # {key: value} with a bare key is YAML
_YAML = re.compile(
    r"""^(?:---|\{| *+["']?(?:twinlight|defaults|nodes|fibres|demands)["']? *:)""", re.MULTILINE
)
_ANY_KEY = re.compile(r"^ *+[\w-]++:(?: |$)", re.MULTILINE)
_GML = re.compile(r"""^[ \t]*+(?:\w++ ++"[^"\n]*+" ++)?graph\s*+\[""", re.MULTILINE | re.IGNORECASE)
_SNDLIB = re.compile(r"^[ \t]*+(?:\?SNDlib|NODES[ \t]*+\(\s*?$)", re.MULTILINE)
_FORMATS = (
    "Twinlight's JSON or YAML, GML, GraphML, SNDlib, GNPy, node-link JSON, DeepRMSA text, "
    "or CSV with a header such as source,target,km"
)


def read_network(text: str, file_name: str, warnings: list[str], whole: bool = True) -> Network:
    """A network with no name of its own takes `file_name`."""
    fallback_name = "".join(c for c in tidy(file_name) if c.isprintable())[:100]
    with placing_faults(text):
        found = _read(text)
        if isinstance(found, dict):
            return network_from_dict({"name": fallback_name} | found, warnings, whole)
        if not found.sites:
            raise Fault("the file holds no nodes")
        found.name = tidy(found.name)[:100] or fallback_name
        found.warnings[:0] = warnings
        return found.network()


def _read(text: str) -> Draft | dict[str, Any]:
    start = text[:_LOOK_AHEAD]
    if not text.strip():
        raise Invalid("the file is empty")
    if start.lstrip().startswith("<"):
        return _read_xml(text)
    if _JSON.match(start) and (start.lstrip().startswith("{") or not find_link_list(start)):
        return _read_document(parse_json(text))
    if _SNDLIB.search(start):
        return read_sndlib_native(text)
    if _GML.search(start):
        return read_gml(text)
    if _YAML.search(start):
        return _read_document(parse_yaml(text))
    if table := find_link_list(text):
        return read_link_list(table)
    if is_deeprmsa(start):
        return read_deeprmsa(text)
    if _ANY_KEY.search(start):
        return _read_document(parse_yaml(text))
    line, first = next(numbered_lines(text))
    if re.search("[,;\t]", first):
        cause = "a CSV link list needs a header with a column for each end, such as source,target,km"
        raise Fault(f"found no header from {shown(first[:100])} on: {cause}", line)
    raise Fault(f"{shown(first.strip()[:100])} begins no format that Twinlight reads: {_FORMATS}", line)


def _read_xml(text: str) -> Draft:
    root = parse_xml(text)
    if root.tag == "graphml":
        return read_graphml(root)
    if root.tag == "network" and root.named("networkStructure"):
        return read_sndlib_xml(root)
    hint = "; if this is a saved web page, download the raw file" if root.tag.lower() == "html" else ""
    raise Fault(f"<{root.tag[:60]}> begins neither GraphML nor an SNDlib network{hint}", root.line)


def _read_document(data: object) -> Draft | dict[str, Any]:
    if not isinstance(data, dict):
        raise Fault(f"a network is a mapping with nodes and fibres, not {shown(data)}")
    if "twinlight" in data or "fibres" in data:
        return data
    if "elements" in data or YANG_WRAPPER in data:
        return read_gnpy(data)
    if "path-request" in data:
        raise Fault("this is a GNPy service file, not a network")
    return read_node_link(data) if "links" in data or "edges" in data else data
