"""Rows of cells, where there is no header of ours to show the delimiter."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from topology.formats.parsing.faults import Fault
from topology.formats.parsing.limits import MAX_VALUES, TOO_MANY_VALUES
from topology.formats.parsing.numbers import is_number
from topology.formats.parsing.table import cells_of
from topology.formats.parsing.text import numbered_lines

_SAMPLE = 200
_COMMENT = re.compile(r"""\s*["']?(#(?!\S*[,;\t]+[^,;\t])|%|//|sep=.$)|[\s,;|"]*$""")


class Row(NamedTuple):
    line: int
    cells: list[str]


def data_lines(text: str) -> Iterator[tuple[int, str]]:
    return ((line, raw) for line, raw in numbered_lines(text) if not _COMMENT.match(raw))


def delimiter_of(text: str) -> str:
    """The first that cuts most lines, and as evenly as blanks would. Otherwise " ", for any run of blanks."""
    sample = [raw[:5000] for _, raw in islice(data_lines(text), _SAMPLE)]
    words = [cells_of(raw, " ") for raw in sample]
    for delimiter in "\t;|,":
        rows = [trimmed(cells_of(raw, delimiter)) for raw in sample]
        if 2 * sum(len(cells) > 1 for cells in rows) < len(sample):
            continue
        # Tabs and spaces get mixed, and a comma may be a decimal mark.
        is_doubtful = delimiter in "\t," and all(
            "," not in word or is_number(word) for row in words for word in row
        )
        all_numbers = all(is_number(word) for row in words[len(words) // 2 :] for word in row)
        evenly = (
            _evenness(words) > _evenness([list(filter(None, row)) for row in rows])
            if delimiter == "\t"
            else True
        )
        if not (is_doubtful and evenly and (all_numbers or delimiter == ",") and len(words[-1]) > 1):
            return delimiter
    return " "


def rows_of(text: str, delimiter: str) -> Iterator[Row]:
    """Without their last, empty cells."""
    count = 0
    for line, raw in data_lines(text):
        if (
            count := count + 1 + (len(raw.split()) if delimiter == " " else raw.count(delimiter))
        ) > MAX_VALUES:
            raise Fault(TOO_MANY_VALUES, line)
        yield Row(line, trimmed(cells_of(raw.partition(" #")[0] if delimiter == " " else raw, delimiter)))


def trimmed(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _evenness(rows: list[list[str]]) -> int:
    return max(Counter(map(len, rows)).values(), default=0)
