"""What control has asked of each node."""

from typing import Literal, NamedTuple

from ryu_app.southbound.openroadm.spectrum import Slots
from ryu_app.southbound.optics import Attachment, Circuit, Hop, Port

State = Literal["dark", "standing by", "lit"]


class Side(NamedTuple):
    port: int
    slots: Slots


class Crossing(NamedTuple):
    """How a circuit passes one node: in by the first side, and out by the second. An end has only one."""

    sides: tuple[Side, ...]
    regenerates: bool = False


class End(NamedTuple):
    client: int
    side: Side
    is_source: bool


class Orders:
    """One node's. `ends` has each service that is steered here, and `clients` each that is attached."""

    def __init__(self) -> None:
        self.crossings: dict[Circuit, Crossing] = {}
        self.states: dict[Circuit, State] = {}
        self.ends: dict[Attachment, End] = {}
        self.clients: dict[Attachment, int] = {}


def crossings_of(circuit: Circuit, grid_ghz: float) -> dict[int, Crossing]:
    sides: dict[int, tuple[Side, ...]] = {}
    for hop in circuit.hops:
        for port in (hop.leave, hop.enter):
            sides[port.node] = (*sides.get(port.node, ()), _side(port, hop, grid_ghz))
    converting = circuit.converting_nodes
    return {node: Crossing(each, node in converting) for node, each in sides.items()}


def ends_of(circuit: Circuit, grid_ghz: float) -> dict[int, End]:
    source, target, first, last = (
        circuit.attachment.source,
        circuit.attachment.target,
        circuit.hops[0],
        circuit.hops[-1],
    )
    return {
        source.node: End(source.number, _side(first.leave, first, grid_ghz), True),
        target.node: End(target.number, _side(last.enter, last, grid_ghz), False),
    }


def _side(port: Port, hop: Hop, grid_ghz: float) -> Side:
    return Side(port.number, Slots.of(hop.channel, hop.width, grid_ghz))
