"""Errors that know their place in a file, and the wording that readers share."""

from collections.abc import Iterable

from topology.errors import Invalid

KeyPath = tuple[str | int, ...]


class Fault(Invalid):
    """Something wrong at `path` in a document. Whoever holds the text turns that into a line."""

    def __init__(self, cause: str, path: KeyPath = ()) -> None:
        super().__init__(cause)
        self.path = path


def at_line(line: int | None, cause: str) -> Invalid:
    return Invalid(f"line {line}: {cause}" if line else cause)


def shown(value: object) -> str:
    """A value from a file, quoted and short enough for a message."""
    if isinstance(value, dict | list):
        return "a mapping" if isinstance(value, dict) else "a list"
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def some(names: Iterable[str], most: int = 3) -> str:
    listed = list(dict.fromkeys(names))
    rest = f" and {len(listed) - most:,} more" if len(listed) > most else ""
    return ", ".join(name[:60] for name in listed[:most]) + rest
