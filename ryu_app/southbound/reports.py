"""What a driver tells control."""

from typing import NamedTuple

from ryu_app.southbound.optics import Attachment, Circuit, Port, Span


class NodeFound(NamedTuple):
    """A device has introduced itself. `label` is its own name, if any. Its ports are reported next."""

    node: int
    label: str
    fails_over: bool


class Equipped(NamedTuple):
    """For a node with only so many `regenerators`. Unless it `tunes`, its clients bring their own wavelengths.

    Its `line_ports` take no clients, even with no fibre.
    """

    node: int
    regenerators: int
    tunes: bool
    line_ports: frozenset[int]


class ChannelsTaken(NamedTuple):
    """A mask of the channels on a port that someone else has, or that the device will not let go of."""

    port: Port
    channels: int


class NodeReady(NamedTuple):
    """It holds what it should, and takes changes."""

    node: int


class NodeLost(NamedTuple):
    """It cannot be reached. It may well go on doing what it was last told."""

    node: int


class Outranked(NamedTuple):
    """A device obeys a controller of a later generation."""

    node: int


class PortChanged(NamedTuple):
    """`up` is None for a port that is gone."""

    port: Port
    up: bool | None


class FibreFound(NamedTuple):
    """Light crosses both ways between two ports that are not a watched fibre that is up."""

    span: Span


class FibreSilent(NamedTuple):
    """A watched fibre passes nothing, though its ports are up. `has_worked`: since its nodes last connected."""

    span: Span
    has_worked: bool


class Difference(NamedTuple):
    """How many of a device's settings are not as they should be."""

    missing: int
    extra: int
    different: int


class NodeMended(NamedTuple):
    """Something else changed a device's settings, and the driver is putting them back."""

    node: int
    found: Difference


class Refusal(NamedTuple):
    """Why a node lacks a setting, worded to follow its name. Unless `vital`, only a rescue would need it."""

    node: int
    words: str
    vital: bool


class RefusalChanged(NamedTuple):
    """`refusal` is None once the part lacks nothing. The driver keeps trying."""

    part: Attachment | Circuit
    refusal: Refusal | None


Report = (
    NodeFound
    | Equipped
    | ChannelsTaken
    | NodeReady
    | NodeLost
    | NodeMended
    | Outranked
    | PortChanged
    | FibreFound
    | FibreSilent
    | RefusalChanged
)
