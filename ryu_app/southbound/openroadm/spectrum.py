"""Between our channels and OpenROADM's slots, which are 6.25 GHz wide and count from 1 at 191.325 THz."""

from math import ceil, floor
from typing import NamedTuple, Self

from topology.channels import block, channels_in, mask_of
from topology.errors import Invalid
from topology.model import Network
from topology.optics import BAND_START_THZ

SLOT_GHZ, SLOTS = 6.25, 768


class Slots(NamedTuple):
    low: int
    high: int

    @classmethod
    def of(cls, channel: int, width: int, grid_ghz: float) -> Self:
        each = round(grid_ghz / SLOT_GHZ)
        return cls((channel - 1) * each + 1, (channel + width - 1) * each)

    @classmethod
    def covering(cls, low_thz: float, high_thz: float) -> Self:
        low, high = (
            min(SLOTS, max(0, round((thz - BAND_START_THZ) * 1000 / SLOT_GHZ, 4)))
            for thz in (low_thz, high_thz)
        )
        return cls(floor(low) + 1, ceil(high))

    @property
    def mask(self) -> int:
        return block(self.low, max(0, self.high - self.low + 1))

    @property
    def ghz(self) -> float:
        return (self.high - self.low + 1) * SLOT_GHZ

    @property
    def edges_thz(self) -> tuple[float, float]:
        return BAND_START_THZ + (self.low - 1) * SLOT_GHZ / 1000, BAND_START_THZ + self.high * SLOT_GHZ / 1000

    @property
    def centre_thz(self) -> float:
        return sum(self.edges_thz) / 2

    def __str__(self) -> str:
        return f"{self.low}:{self.high}"


def channels_touching(slots: int, grid_ghz: float) -> int:
    """From one mask to the other."""
    return mask_of((slot - 1) // round(grid_ghz / SLOT_GHZ) + 1 for slot in channels_in(slots))


def check_fits(network: Network) -> None:
    """Raises Invalid for a network that OpenROADM devices could not be."""
    if (network.grid_ghz / SLOT_GHZ) % 1:
        raise Invalid(
            f"on OpenROADM, grid_ghz must be a multiple of {SLOT_GHZ:g}, and {network.grid_ghz:g} is not"
        )
    most = int(SLOTS * SLOT_GHZ / network.grid_ghz)
    for fibre in (*network.fibres, network.defaults.fibre):
        where = f"fibre {fibre.name}" if fibre.name else "the default fibre"
        if (highest := fibre.channels.bit_length() - 1) > most:
            raise Invalid(
                f"{where} has channel {highest}, but OpenROADM's band ends with channel {most} of "
                f"{network.grid_ghz:g} GHz"
            )
        if fibre.one_way:
            raise Invalid(f"{where} is one-way, but OpenROADM's degrees work both ways")
