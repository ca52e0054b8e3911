"""Reading and writing networks. Each format's reader is imported only when a file needs it."""

import os
from pathlib import Path
from typing import cast, get_args

from topology.errors import Invalid, Unknown, suggestion
from topology.formats.building.directions import Listing
from topology.formats.building.native import network_from_dict, overridden
from topology.formats.export import network_to_dict
from topology.formats.parsing.faults import shown
from topology.formats.parsing.text import naming_file, read_bytes, split_part
from topology.formats.readers.builtin import BUILT_IN, built_in
from topology.formats.readers.networkx_graph import network_from_graph
from topology.formats.readers.optics import OpticsSource, load_optics
from topology.model import Network

__all__ = ["load_network", "network_from_dict", "network_from_graph", "network_to_dict"]


def load_network(
    source: str | Path,
    *,
    channels: int | None = None,
    conversion: str | None = None,
    optics: OpticsSource | None = None,
    links: str | None = None,
) -> Network:
    """Read a network file in any supported format, or a built-in network such as "nobel-us".

    `channels` (a count), `conversion` ("full" or "none") and `optics` (a preset, a file or a dict) override
    the file. `links` ("fibres", "directions" or "single") says what links between the same two nodes are.
    Whatever was dropped, renamed or assumed on the way is told in the network's `warnings`.
    """
    network = read_source(source, links)
    if channels is None and conversion is None and optics is None:
        return network
    return overridden(network, channels, conversion, None if optics is None else load_optics(optics))


def read_source(source: str | Path, links: str | None = None, whole: bool = True) -> Network:
    if links not in (None, *get_args(Listing)):
        raise Invalid(f"links should be fibres, directions or single, not {shown(links)}")
    path, part = split_part(source)
    if path.lower() in BUILT_IN and not os.path.isfile(path):
        if links:
            raise Invalid("--links is for files: a built-in network's fibres are known")
        return network_from_dict(built_in(path.lower()))
    if not os.path.lexists(path):
        hint = suggestion(path, [*BUILT_IN, *_neighbours(path)])
        hint = hint or "; `twinlight network list` names the built-in ones"
        raise Unknown(f"there is no file or built-in network {path[:200]!r}{hint}")
    from topology.formats.recognise import read_network

    with naming_file(source):
        return read_network(read_bytes(path), Path(path).stem, part, cast(Listing | None, links), whole)


def _neighbours(path: str) -> list[str]:
    """The files beside `path` whose names are near its own."""
    from difflib import get_close_matches

    folder, name = os.path.split(path)
    try:
        near = get_close_matches(name[:100], os.listdir(folder or ".")[:2000], cutoff=0.8)
    except (OSError, ValueError):
        return []
    return [os.path.join(folder, found) for found in near]
