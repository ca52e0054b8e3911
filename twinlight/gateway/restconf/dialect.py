"""A client that asks for RESTCONF's media type gets the standard. Others get what orchestrators' drivers read."""

import re
from typing import Any, NamedTuple

from starlette.datastructures import Headers
from starlette.types import Scope

Json = dict[str, Any]

YANG_JSON = "application/yang-data+json"
# RFC 7950, section 9.4.
_NOT_IN_YANG = re.compile(
    "[\x00-\x08\x0b\x0c\x0e-\x1f\ufdd0-\ufdef"
    + "".join(chr(plane << 16 | last) for plane in range(17) for last in (0xFFFE, 0xFFFF))
    + "]"
)
_QUALITY = re.compile(r";\s*q=([01](?:\.[0-9]{0,3})?)")


class Dialect(NamedTuple):
    standard: bool

    @property
    def media_type(self) -> str:
        return YANG_JSON if self.standard else "application/json"

    def number(self, value: int) -> int | str:
        """One of 64 bits, which RFC 7951 writes as text."""
        return str(value) if self.standard else value

    def text(self, words: str) -> str:
        if words.isprintable() or not self.standard:
            return words
        return _NOT_IN_YANG.sub(lambda found: ascii(found[0])[1:-1], words)


STANDARD, PLAIN = Dialect(True), Dialect(False)


def dialect_of(scope: Scope) -> Dialect:
    wanted = _qualities(scope)
    return Dialect(0 < wanted.get(YANG_JSON, 0) >= wanted.get("application/json", 0))


def accepts(scope: Scope, *media_types: str) -> bool:
    wanted = _qualities(scope)

    def quality(kind: str) -> float:
        return wanted.get(kind, wanted.get(f"{kind.partition('/')[0]}/*", wanted.get("*/*", 0)))

    return not wanted or any(map(quality, media_types))


def _qualities(scope: Scope) -> dict[str, float]:
    ranges = ",".join(Headers(scope=scope).getlist("accept")).lower().split(",")
    return {
        kind: float(found[1]) if (found := _QUALITY.search(each)) else 1.0
        for each in ranges
        if (kind := each.partition(";")[0].strip())
    }
