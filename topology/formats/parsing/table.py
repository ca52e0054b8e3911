"""CSV as spreadsheets save it: any usual delimiter, a title, blank rows, headers in any case."""

import csv
import io
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import islice

from topology.formats.parsing.faults import Fault, shown
from topology.formats.parsing.limits import MAX_COLUMNS, MAX_VALUES, TOO_MANY_VALUES
from topology.formats.parsing.naming import tidy
from topology.formats.parsing.numbers import is_number
from topology.formats.parsing.text import numbered_lines

_DELIMITERS = ",;\t|"
_MOST_TITLE_LINES = 50
_SPELLINGS = {"true yes y 1 x wahr vrai ja oui": True, "false no n 0 falsch faux nein non": False}
_TRUTHS = {word: truth for words, truth in _SPELLINGS.items() for word in words.split()}


def header_word(title: str) -> str:
    """`Length (km)`, `length_km` and `LengthKm` are one word."""
    return re.sub(r"[\W_]", "", title).casefold()


def vocabulary(words: Mapping[str, str]) -> dict[str, str]:
    """From each key's space-separated other headers to a look-up of header words."""
    return {word: key for key, others in words.items() for word in (header_word(key), *others.split())}


END_WORDS = (
    "a source src from origin start nodea node1 sitea site1 citya city1 aend enda sourcenode fromnode",
    "b z target dst dest destination to end nodeb nodez node2 siteb sitez site2 cityb city2 bend zend endb "
    "targetnode destinationnode tonode",
)


def truth(cell: str, what: str, line: int) -> bool:
    if cell.casefold() not in _TRUTHS:
        raise Fault(f"{what}: {shown(cell)} should be true or false", line)
    return _TRUTHS[cell.casefold()]


def items(cell: str) -> list[str]:
    """Several names in one cell."""
    return [item.strip() for item in re.split(r"[,;|]", cell) if item.strip()]


@dataclass(slots=True)
class Table:
    """`keys` has our key for each column, or None where the header is not one that we know."""

    text: str
    delimiter: str
    header_line: int
    titles: list[str]
    keys: list[str | None]

    def title_of(self, key: str) -> str:
        return self.titles[self.keys.index(key)]

    @property
    def unknown_titles(self) -> list[str]:
        return [title for title, key in zip(self.titles, self.keys, strict=True) if title and key is None]

    def unread_titles(self) -> list[str]:
        """Those of the unknown columns that are not empty."""
        unknown = [
            None if key or not title else str(place)
            for place, (title, key) in enumerate(zip(self.titles, self.keys, strict=True))
        ]
        filled = {int(place) for _, cells in replace(self, keys=unknown).rows() for place in cells}
        return list(dict.fromkeys(self.titles[place] for place in sorted(filled)))

    def rows(self) -> Iterator[tuple[int, dict[str, str]]]:
        """Each row's line and its filled cells, by key."""
        if self.text.count(self.delimiter) > MAX_VALUES:
            raise Fault(TOO_MANY_VALUES)
        for place, key in enumerate(self.keys):
            if key and key in self.keys[:place]:
                both = f"{shown(self.title_of(key))} and {shown(self.titles[place])}"
                raise Fault(f"the columns {both} both give {key}; remove or rename one", self.header_line)
        lines = islice(io.StringIO(self.text), self.header_line, None)
        reader = csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True)
        width = max(place for place, title in enumerate(self.titles, 1) if title)
        line = self.header_line + 1
        try:
            for raw in reader:
                if raw and (cells := self._checked(raw, width, line)):
                    yield (
                        line,
                        {key: cell for key, cell in zip(self.keys, cells, strict=False) if key and cell},
                    )
                line = self.header_line + reader.line_num + 1
        except csv.Error:
            raise Fault("a cell is far too long: is a quote never closed?", line) from None

    def _checked(self, raw: list[str], width: int, line: int) -> list[str] | None:
        cells = [tidy(cell) for cell in raw]
        is_comment = cells[0].startswith("#") and (cells[0][1:2] in ("", " ") or not any(cells[1:]))
        if not any(cells) or is_comment or cells[:width] == self.titles[:width]:
            return None
        for cell in raw:
            # A quote left open swallows the rows after it. A note that runs over lines is not like that.
            later = cell.split("\n")[1:]
            if any(part.count(self.delimiter) >= width - 1 for part in later):
                raise Fault("a quote is never closed, or a cell runs over the rows below", line)
        if any(cells[width:]):
            hint = "; put quotes around a name or number that holds a comma" if self.delimiter == "," else ""
            raise Fault(f"the row has more cells than the header's {width}{hint}", line)
        return cells


def _is_a_row(titles: list[str], keys: list[str | None]) -> bool:
    """Such as A,B,40. A header of ours may have a year among its columns, but not beside A and B alone."""
    known = [title for title, key in zip(titles, keys, strict=True) if key]
    return all(len(title) == 1 for title in known) and any(map(is_number, titles))


def cells_of(raw: str, delimiter: str) -> list[str]:
    """One line's. The delimiter " " is any run of blanks."""
    if delimiter == " ":
        raw = tidy(raw)
    try:
        return [
            tidy(cell) for cell in next(csv.reader([raw], delimiter=delimiter, skipinitialspace=True), ())
        ]
    except csv.Error:
        return [raw[:100]]


def find_table(text: str, words: Mapping[str, str], needed: set[str]) -> Table | None:
    """The table under the first line that has a header for each key in `needed`, and is no row of data."""
    filled = ((line, raw) for line, raw in numbered_lines(text) if raw.strip(_DELIMITERS + ' "'))
    for line, raw in islice(filled, _MOST_TITLE_LINES):
        for delimiter in _DELIMITERS:
            titles = cells_of(raw[:50_000], delimiter)
            keys = [words.get(header_word(title)) for title in titles]
            if needed <= set(keys) and not _is_a_row(titles, keys):
                if sum(map(bool, titles)) > MAX_COLUMNS:
                    raise Fault(f"more than {MAX_COLUMNS} columns, which is the limit", line)
                return Table(text, delimiter, line, titles, keys)
    return None
