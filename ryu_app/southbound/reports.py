"""What a driver tells control."""

from typing import NamedTuple

from ryu_app.southbound.optics import Port, Span


class NodeFound(NamedTuple):
    """A device has introduced itself. `label` is its own name, if any. Its ports are reported next."""

    node: int
    label: str
    fails_over: bool


class NodeReady(NamedTuple):
    """It holds what it should, and takes changes."""

    node: int


class NodeLost(NamedTuple):
    """It cannot be reached. It may well go on doing what it was last told."""

    node: int


class PortChanged(NamedTuple):
    """`up` is None for a port that is gone."""

    port: Port
    up: bool | None


class FibreFound(NamedTuple):
    """Light crosses both ways between two ports that are not a watched fibre that is up."""

    span: Span


class FibreSilent(NamedTuple):
    """A watched fibre passes nothing, though its ports are up."""

    span: Span


Report = NodeFound | NodeReady | NodeLost | PortChanged | FibreFound | FibreSilent
