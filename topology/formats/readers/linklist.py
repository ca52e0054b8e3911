"""A CSV link list: a header, then a row for each fibre."""

import re
from collections import defaultdict
from typing import Any

from topology.channels import MAX_CHANNELS
from topology.errors import suggestion
from topology.formats.building.draft import Draft
from topology.formats.building.schema import check_count
from topology.formats.parsing.faults import Fault, counted, shown, some
from topology.formats.parsing.limits import MAX_VALUES, TOO_MANY_VALUES
from topology.formats.parsing.numbers import NumberReader
from topology.formats.parsing.table import END_WORDS, Table, find_table, header_word, items, truth, vocabulary

_KM_PER_UNIT = {"": 1.0, "km": 1.0, "m": 0.001, "mi": 1.609344, "miles": 1.609344}
_LENGTH_WORDS = {
    word + unit: km
    for word in ("length", "distance", "dist", "fibrelength", "fiberlength", "linklength")
    for unit, km in _KM_PER_UNIT.items()
} | {"miles": _KM_PER_UNIT["miles"], "kilometres": 1.0, "kilometers": 1.0}
_COLUMNS = {
    "a": END_WORDS[0],
    "b": END_WORDS[1],
    "name": "fibre fiber link fibrename fibername linkname fibreid fiberid linkid",
    "km": " ".join(_LENGTH_WORDS),
    "cost": "weight metric",
    "gsnr_db": "gsnr",
    "channels": "wavelengths",
    "used": "usedchannels",
    "srlgs": "srlg riskgroups riskgroup",
    "one_way": "unidirectional",
    "a_port": "porta sourceport",
    "b_port": "portb targetport",
}
_WORDS = vocabulary(_COLUMNS)
_NO_VALUE = ("-", "\u2013", "\u2014", "n/a", "#n/a", "na", "nan", "null")
_WHOLE = re.compile(r"([0-9]{1,9})(?:[.,]0+)?")


def find_link_list(text: str) -> Table | None:
    table = find_table(text, _WORDS, {"a", "b"})
    if table and "km" not in table.keys:
        # In any language, a column marked (km) is a length.
        marked = [title for title in table.unknown_titles if title.lower().endswith(("(km)", "[km]"))]
        if len(marked) == 1:
            table.keys[table.titles.index(marked[0])] = "km"
    return table


def read_link_list(table: Table) -> Draft:
    draft = Draft("links")
    rows = []
    for line, cells in table.rows():
        cells = {
            key: cell for key, cell in cells.items() if key in ("a", "b") or cell.casefold() not in _NO_VALUE
        }
        if "km" in cells:
            cells["km"] = re.sub(r"(?i) ?km$", "", cells["km"]) if _km_per_unit(table) == 1 else cells["km"]
        rows.append((line, cells))
        check_count("fibres", len(rows) // 2)
    if not rows:
        raise Fault("there are no links under the header", table.header_line)
    amounts = (cells[key] for _, cells in rows for key in ("km", "cost", "gsnr_db") if key in cells)
    numbers = NumberReader(amounts, table.delimiter, draft.warnings)
    listed_channels = 0
    for line, cells in rows:
        for end in ("a", "b"):
            if end not in cells:
                raise Fault(f"a link needs both ends, and {shown(table.title_of(end))} is empty", line)
            if cells[end] not in draft.sites:
                draft.add_node(cells[end], {}, line)
        keys = _attributes(table, cells, numbers, line)
        listed_channels += sum(len(value) for value in keys.values() if isinstance(value, list))
        if listed_channels > MAX_VALUES:
            raise Fault(f"{TOO_MANY_VALUES} (a range counts as all its channels)", line)
        draft.add_link(cells["a"], cells["b"], keys, line)

    if unknown := table.unknown_titles:
        hint = next(filter(None, (suggestion(title, _COLUMNS) for title in unknown)), "")
        draft.warnings.append(f"ignored {counted(len(unknown), 'column')}: {some(unknown, 10)}{hint}")
    spellings = defaultdict(list)
    for name in draft.sites:
        spellings[name.casefold()].append(name)
    if alike := [" and ".join(names) for names in spellings.values() if len(names) > 1]:
        draft.warnings.append(f"names that differ only in case were kept as different nodes: {some(alike)}")
    return draft


def _km_per_unit(table: Table) -> float:
    return _LENGTH_WORDS.get(header_word(table.title_of("km")), 1.0)


def _attributes(table: Table, cells: dict[str, str], numbers: NumberReader, line: int) -> dict[str, Any]:
    keys: dict[str, Any] = {}
    for key, cell in cells.items():
        title = table.title_of(key)
        if key == "km":
            keys[key] = round(numbers.read(cell, title, line) * _km_per_unit(table), 9)
        elif key in ("cost", "gsnr_db", "a_port", "b_port"):
            keys[key] = numbers.read(cell, title, line)
        elif key in ("channels", "used"):
            listed = _channels(cell, title, line)
            keys[key] = listed[0] if key == "channels" and _WHOLE.fullmatch(cell) else listed
        elif key == "one_way":
            keys[key] = truth(cell, title, line)
        else:
            keys[key] = items(cell) if key == "srlgs" else cell
    return keys


def _channels(cell: str, title: str, line: int) -> list[int]:
    """Such as `1 4 10-20`."""
    if whole := _WHOLE.fullmatch(cell):
        return [int(whole[1])]
    channels: set[int] = set()
    for part in items(re.sub(" ?[-\u2013] ?", "-", cell).replace(" ", ",")):
        span = re.fullmatch(r"([0-9]{1,4})(?:-([0-9]{1,4}))?", part)
        if not span or not 1 <= int(span[1]) <= int(span[2] or span[1]) <= MAX_CHANNELS:
            cause = f"{shown(cell)} should be channels from 1 to {MAX_CHANNELS:,}, such as 1 4 10-20"
            raise Fault(f"{title}: {cause}", line)
        channels.update(range(int(span[1]), int(span[2] or span[1]) + 1))
    return sorted(channels)
