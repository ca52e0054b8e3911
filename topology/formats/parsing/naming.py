"""Distinct, readable names."""

from collections.abc import Iterable

from topology.formats.parsing.limits import MAX_NAME

_ROOM_FOR_SUFFIX = 8
_INVISIBLE = dict.fromkeys(map(ord, "\u00ad\u200b\u200e\u200f\u2060"))


class Names:
    """Hands out `Oslo`, `Oslo_2`, `Oslo_3`, ..., never making up a name that is in `reserved`."""

    def __init__(self, reserved: Iterable[str] = ()) -> None:
        self._reserved = set(reserved)
        self._given: set[str] = set()
        self._last_suffix: dict[str, int] = {}

    def claim(self, wanted: str) -> str:
        """`wanted` itself for its first owner, though it be reserved."""
        if wanted in self._given or len(wanted) > MAX_NAME:
            return self.invent(wanted)
        self._given.add(wanted)
        return wanted

    def invent(self, stem: str) -> str:
        name = stem = stem[: MAX_NAME - _ROOM_FOR_SUFFIX]
        while name in self._given or name in self._reserved:
            self._last_suffix[stem] = self._last_suffix.get(stem, 1) + 1
            name = f"{stem}_{self._last_suffix[stem]}"
        self._given.add(name)
        return name


def tidy(text: object) -> str:
    """Text from another program's file or a spreadsheet, without the blanks that nobody can see."""
    return " ".join(str(text).translate(_INVISIBLE).split())
