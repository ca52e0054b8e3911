"""How one node is fitted out. Add/drop group 1 serves the transponders, and 2 and 3 the regenerators' two sides."""

from collections.abc import Sequence
from typing import NamedTuple

Jack = tuple[str, str]
"""A circuit pack, and one of its ports."""


class Build(NamedTuple):
    """`losses` has each degree's span loss, in dB. With `contention`, a group adds each frequency only once."""

    number: int
    place: str
    version: str
    losses: Sequence[float]
    transponders: int
    regenerators: int
    contention: bool = False

    @property
    def roadm_id(self) -> str:
        return f"ROADM-{self.number}"

    @property
    def shelf_id(self) -> str:
        return f"XPONDER-{self.number}"

    @property
    def cables(self) -> dict[Jack, Jack]:
        """From each add/drop port to the shelf's port that it is patched to."""
        cables = {("SRG1", f"C{n}"): (f"T{n}", "N1") for n in range(1, self.transponders + 1)}
        for n in range(1, self.regenerators + 1):
            cables |= {(f"SRG{1 + side}", f"C{n}"): (f"R{n}", f"N{side}") for side in (1, 2)}
        return cables
