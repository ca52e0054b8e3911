"""Between channels and T-API's bands, which are in MHz."""

from collections.abc import Set
from math import ceil, floor

from topology.optics import BAND_START_THZ
from twinlight.gateway.restconf.dialect import Dialect, Json
from twinlight.gateway.tapi.vocabulary import CHANNEL_GHZ, Reply

BAND_START_MHZ = round(BAND_START_THZ * 1e6)
_GRANULARITIES = (100, 50, 25, 12.5, 6.25, 3.125)


class Grid:
    def __init__(self, topology: Reply) -> None:
        self.has_modes = bool(topology["optics"])
        self.ghz: float = (topology["optics"] or {}).get("grid_ghz", CHANNEL_GHZ)
        step = f"G_{self.ghz:g}GHZ".replace(".", "_") if self.ghz in _GRANULARITIES else "UNCONSTRAINED"
        kind = "DWDM" if self.ghz == CHANNEL_GHZ else "FLEX"
        self._constraint = {"grid-type": kind, "adjustment-granularity": step}

    def band(self, first: int, width: int, dialect: Dialect) -> Json:
        lower = BAND_START_MHZ + round((first - 1) * self.ghz * 1000)
        upper = BAND_START_MHZ + round((first - 1 + width) * self.ghz * 1000)
        return {"lower-frequency": dialect.number(lower), "upper-frequency": dialect.number(upper)}

    def bands(self, channels: Set[int], dialect: Dialect) -> list[Json]:
        """One for each run of neighbouring channels."""
        firsts = sorted(channel for channel in channels if channel - 1 not in channels)
        lasts = sorted(channel for channel in channels if channel + 1 not in channels)
        return [
            self.band(first, last - first + 1, dialect) for first, last in zip(firsts, lasts, strict=True)
        ]

    def supportable(self, channels: Set[int], dialect: Dialect) -> list[Json]:
        """Only these bands name the grid: on all, that would be a sixth of a large context."""
        return [band | {"frequency-constraint": self._constraint} for band in self.bands(channels, dialect)]

    def block_over(self, lower_mhz: float, upper_mhz: float) -> tuple[int, int]:
        """The first channel and the width of the least block that covers a band."""
        lower, upper = (
            round((edge - BAND_START_MHZ) / 1000 / self.ghz, 6) for edge in (lower_mhz, upper_mhz)
        )
        return floor(lower) + 1, max(1, ceil(upper) - floor(lower))

    def width_for(self, ghz: float) -> int:
        return ceil(round(ghz / self.ghz, 6))
