"""Runs GNPy: it designs the network, and then a full band is propagated along each line by itself."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from copy import deepcopy
from math import log10
from pathlib import Path
from typing import Any, NamedTuple

from topology.errors import Invalid, TwinlightError, Unavailable

Json = dict[str, Any]


class Line(NamedTuple):
    """One direction of a fibre, between two GNPy nodes by uid. `elements` run from transceiver to transceiver."""

    start: str
    end: str
    km: float
    elements: list[Any]


@contextmanager
def running_gnpy(doing: str) -> Iterator[None]:
    """GNPy raises whatever its input happens to break, and logs a line for each amplifier that it doubts."""
    try:
        import gnpy.tools.json_io  # noqa: F401
    except ImportError:
        raise Unavailable(
            "--gnpy needs GNPy, on Python 3.11 or 3.12: pip install 'gnpy>=3', or Twinlight's extra [gnpy]"
        ) from None
    logger = logging.getLogger("gnpy")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    except TwinlightError:
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:400]
        raise Invalid(f"GNPy cannot {doing}: {type(error).__name__}: {cause}") from None
    finally:
        logger.setLevel(level)


def load_equipment(path: Path | None) -> Json:
    with running_gnpy(f"read the equipment library {path or ''}".strip()):
        from gnpy.tools.json_io import load_equipments_and_configs

        equipment: Json = load_equipments_and_configs(path, [], [])
        return equipment


class Design:
    """A GNPy network, with the amplifiers that it lacked."""

    def __init__(self, topology: Json, equipment: Json) -> None:
        self._equipment = equipment
        with running_gnpy("design this network"):
            from gnpy.tools.convert_legacy_yang import yang_to_legacy
            from gnpy.tools.json_io import network_from_json
            from gnpy.tools.worker_utils import designed_network

            # GNPy refuses its own example files over their metadata.
            topology = yang_to_legacy({key: part for key, part in topology.items() if key != "metadata"})
            graph = network_from_json(_with_transceivers(topology), equipment)
            self._graph, self._request, _ = designed_network(equipment, graph)

    def lines(self) -> list[Line]:
        from gnpy.core.elements import Fiber, Roadm, Transceiver

        graph, lines = self._graph, []

        def terminal(node: Any, neighbours: Any) -> list[Any]:
            return (
                [next(each for each in neighbours(node) if isinstance(each, Transceiver))]
                if isinstance(node, Roadm)
                else []
            )

        for start, first in graph.edges:
            inside, end = [], first
            while isinstance(start, Roadm | Transceiver) and end and not isinstance(end, Roadm | Transceiver):
                inside.append(end)
                end = next(graph.successors(end), None)
            if end and (inside or (isinstance(start, Roadm) and isinstance(end, Roadm))):
                km = sum(each.params.length for each in inside if isinstance(each, Fiber)) / 1000
                path = [
                    *terminal(start, graph.predecessors),
                    start,
                    *inside,
                    end,
                    *terminal(end, graph.successors),
                ]
                lines.append(Line(start.uid, end.uid, km, path))
        return lines

    def measure(self, elements: list[Any]) -> tuple[float, float]:
        """For the worst channel, in 0.1 nm: the GSNR without the terminals' noise, and that of the terminals alone."""
        with running_gnpy(f"propagate from {elements[0].uid} to {elements[-1].uid}"):
            from gnpy.topology.request import propagate

            # Propagating changes the amplifiers' gains.
            path = deepcopy(elements)
            propagate(path, self._request, self._equipment)
            line, whole = path[-1].raw_snr_01nm, path[-1].snr_01nm
            terminal_noise = (10 ** (-whole / 10) - 10 ** (-line / 10)).max()
            return float(line.min()), -10 * log10(terminal_noise)


def _with_transceivers(topology: Json) -> Json:
    """A ROADM where nothing is added or dropped gets a transceiver, so that its lines can be measured."""
    kinds = {element["uid"]: element["type"] for element in topology["elements"]}
    links = [(link["from_node"], link["to_node"]) for link in topology["connections"]]
    adding = {end for start, end in links if kinds.get(start) == "Transceiver"}
    dropping = {start for start, end in links if kinds.get(end) == "Transceiver"}
    elements, connections = list(topology["elements"]), list(topology["connections"])
    for uid in [uid for uid, kind in kinds.items() if kind == "Roadm" and uid not in adding & dropping]:
        elements.append({"uid": (probe := f"probe at {uid}"), "type": "Transceiver"})
        connections += [{"from_node": probe, "to_node": uid}, {"from_node": uid, "to_node": probe}]
    return topology | {"elements": elements, "connections": connections}
