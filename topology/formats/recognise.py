"""Tells a file's format from its content, and reads it."""

from topology.formats.documents import line_of, parse_json, parse_yaml
from topology.formats.faults import Fault, at_line
from topology.formats.native import network_from_dict
from topology.model import Network


def read_network(text: str, name: str, warnings: list[str]) -> Network:
    data = parse_json(text) if text.lstrip().startswith("{") else parse_yaml(text)
    try:
        return network_from_dict(data, warnings)
    except Fault as fault:
        raise at_line(line_of(text, fault.path), fault.message) from None
