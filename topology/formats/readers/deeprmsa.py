"""DeepRMSA's text: the number of nodes, the number of links, then `a b km` for each link."""

import re
from collections.abc import Iterator
from itertools import dropwhile, islice

from topology.formats.building.draft import Draft
from topology.formats.building.schema import check_count
from topology.formats.parsing.faults import Fault, shown
from topology.formats.parsing.numbers import NumberReader
from topology.formats.parsing.text import numbered_lines

_COUNT = re.compile(r"[0-9]{1,9}")
_MOST_TITLE_LINES = 20


def _rows(text: str) -> Iterator[tuple[int, list[str]]]:
    for line, raw in numbered_lines(text):
        if words := raw.partition("#")[0].split():
            yield line, words


def _is_count(words: list[str]) -> bool:
    return len(words) == 1 and bool(_COUNT.fullmatch(words[0]))


def is_deeprmsa(text: str) -> bool:
    start = list(dropwhile(lambda row: not _is_count(row[1]), islice(_rows(text), _MOST_TITLE_LINES)))
    return len(start) > 1 and _is_count(start[1][1])


def read_deeprmsa(text: str) -> Draft:
    rows = dropwhile(lambda row: not _is_count(row[1]), _rows(text))
    (nodes_line, [nodes]), (links_line, [links]) = islice(rows, 2)
    check_count("nodes", int(nodes))
    check_count("fibres", int(links) // 2)
    listed = list(islice(rows, int(links) + 1))
    for line, words in listed:
        if len(words) != 3 or not all(map(_COUNT.fullmatch, words[:2])):
            raise Fault(f"expected two node numbers and a length in km, not {shown(' '.join(words))}", line)
    if len(listed) != int(links):
        found = "more" if len(listed) > int(links) else len(listed)
        raise Fault(f"the file promises {links} links, and lists {found}", links_line)

    draft = Draft()
    first = 0 if any(int(end) == 0 for _, words in listed for end in words[:2]) else 1
    for number in range(first, first + int(nodes)):
        draft.add_node(number, {}, nodes_line)
    numbers = NumberReader([words[2] for _, words in listed], " ", draft.warnings)
    for line, (a, b, km) in listed:
        draft.add_link(int(a), int(b), {"km": numbers.read(km, "length", line)}, line)
    return draft
