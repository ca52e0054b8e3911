"""A table of links: a header, then a row for each. GNPy's Links sheet is one, with its Nodes sheet beside it."""

import re
from collections import defaultdict
from itertools import zip_longest
from typing import Any

from topology.channels import MAX_CHANNELS
from topology.errors import suggestion
from topology.formats.building.draft import Draft
from topology.formats.building.schema import check_count
from topology.formats.parsing.faults import Fault, counted, shown, some
from topology.formats.parsing.limits import MAX_VALUES, TOO_MANY_VALUES
from topology.formats.parsing.numbers import NumberReader
from topology.formats.parsing.table import (
    END_WORDS,
    Table,
    cells_of,
    find_table,
    header_word,
    items,
    truth,
    vocabulary,
)
from topology.formats.parsing.text import numbered_lines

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
    "srlgs": "srlg riskgroups riskgroup cableid",
    "one_way": "unidirectional",
    "a_port": "porta sourceport",
    "b_port": "portb targetport",
}
_WORDS = vocabulary(_COLUMNS)
_NODE_WORDS = vocabulary(
    {"name": "city node site nodename", "lat": "latitude", "lon": "longitude long lng", "type": "nodetype"}
    | dict.fromkeys(("x", "y", "conversion", "conversion_cost", "converters", "dpid"), "")
)
_AXES = ("lat", "lon", "x", "y", "conversion_cost")
_UNIT = re.compile(r"(?i)[(\[](km|m|mi|miles)[)\]]$")
_FAILED_FORMULA = re.compile(r"#(REF!|N/A|VALUE!|NAME\?|DIV/0!|NULL!|NUM!)")
_GNPYS_DEFAULT_KM = 80.0
_NO_VALUE = ("-", "\u2013", "\u2014", "n/a", "#n/a", "na", "nan", "null")
_WHOLE = re.compile(r"([0-9]{1,9})(?:[.,]0+)?")


def keys_for(titles: list[str]) -> list[str | None]:
    keys = [_WORDS.get(header_word(title)) for title in titles]
    # In any language, a column marked (km) is a length.
    marked = [place for place, title in enumerate(titles) if keys[place] is None and _UNIT.search(title)]
    if "km" not in keys and len(marked) == 1:
        keys[marked[0]] = "km"
    return keys


def find_link_list(text: str) -> Table | None:
    table = find_table(text, _WORDS, {"a", "b"})
    if table is None or _is_a_link(table):
        return None
    table.keys = keys_for(table.titles)
    if _is_gnpys(table):
        _take_both_headers(table)
    return table


def find_node_list(text: str) -> Table | None:
    return find_table(text, _NODE_WORDS, {"name"})


def _is_a_link(table: Table) -> bool:
    """Whether all that is known of the header is A and B, and those are nodes."""
    ends = [title for title, key in zip(table.titles, keys_for(table.titles), strict=True) if key]
    if len(ends) > 2 or any(len(end) > 1 for end in ends):
        return False
    lines = (cells_of(raw, table.delimiter) for _, raw in numbered_lines(table.text))
    rows = [
        cells
        for cells in lines
        if any(cells) and list(filter(None, cells)) != list(filter(None, table.titles))
    ]
    return not rows or any(end in cells for cells in rows for end in ends)


def _is_gnpys(table: Table) -> bool:
    words = set(map(header_word, table.titles))
    return {"nodea", "nodez"} <= words and (
        table.keys.count("km") > 1
        or "back_km" in table.keys
        or any(word.startswith(("east", "fibertype", "lineicatt")) for word in words)
    )


def _take_both_headers(table: Table) -> None:
    """East and west head its two sets of columns, from the row above or from the row of the ends."""
    if "km" not in table.keys:
        line, raw = next(
            ((n, raw) for n, raw in numbered_lines(table.text) if n > table.header_line), (0, "")
        )
        below = cells_of(raw, table.delimiter)
        if "km" in keys_for(below):
            table.titles = [lower or upper for lower, upper in zip_longest(below, table.titles, fillvalue="")]
            table.header_line, table.keys = line, keys_for(table.titles)
    for key in ("km", "srlgs"):
        if table.keys.count(key) == 2:
            table.keys[table.keys.index(key, table.keys.index(key) + 1)] = f"back_{key}"


def add_nodes(draft: Draft, table: Table, links: Table) -> None:
    """In GNPy's layout, a site is an amplifier's unless its type says otherwise."""
    rows = list(table.rows())
    numbers = NumberReader(
        (cells[key] for _, cells in rows for key in _AXES if key in cells), table.delimiter, draft.warnings
    )
    for line, cells in rows:
        if "name" not in cells:
            raise Fault(f"{shown(table.title_of('name'))} is empty", line)
        kind = cells.pop("type", "").lower()
        place = {key: numbers.read(cells[key], table.title_of(key), line) for key in _AXES if key in cells}
        draft.add_node(cells["name"], cells | place, line)
        if kind in ("ila", "fused") or (_is_gnpys(links) and kind != "roadm"):
            draft.amplifiers.add(cells["name"])
    if unread := [
        title for title in table.unread_titles() if header_word(title) not in ("state", "country", "region")
    ]:
        draft.warnings.append(f"ignored {counted(len(unread), 'column')} of the nodes: {some(unread, 10)}")


def read_link_list(table: Table, with_nodes: Draft | None = None) -> Draft:
    draft = with_nodes or Draft()
    rows, is_gnpys, assumed = [], _is_gnpys(table), []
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
    amounts = (
        cells[key] for _, cells in rows for key in ("km", "back_km", "cost", "gsnr_db") if key in cells
    )
    numbers = NumberReader(amounts, table.delimiter, draft.warnings)
    listed_channels = 0
    for line, cells in rows:
        for end in ("a", "b"):
            if end not in cells:
                raise Fault(f"a link needs both ends, and {shown(table.title_of(end))} is empty", line)
            if _FAILED_FORMULA.fullmatch(cells[end]):
                raise Fault(f"{shown(table.title_of(end))} is {cells[end]}, from a formula that failed", line)
            if cells[end] not in draft.sites and not with_nodes:
                draft.add_node(cells[end], {}, line)
        keys = _attributes(table, cells, numbers, line)
        listed_channels += sum(len(value) for value in keys.values() if isinstance(value, list))
        if listed_channels > MAX_VALUES:
            raise Fault(f"{TOO_MANY_VALUES} (a range counts as all its channels)", line)
        if is_gnpys and "km" not in keys:
            keys["km"] = _GNPYS_DEFAULT_KM
            assumed.append(f"{cells['a']}-{cells['b']}")
        back_km = keys.pop("back_km", None)
        if back := keys.pop("back_srlgs", None):
            keys["srlgs"] = [*keys.get("srlgs", ()), *back]
        draft.add_link(cells["a"], cells["b"], keys, line).back_km = back_km
    if assumed:
        draft.warnings.append(
            f"no distance for {some(assumed)}: using GNPy's default, {_GNPYS_DEFAULT_KM:g} km"
        )

    if unknown := table.unread_titles() if is_gnpys else table.unknown_titles:
        hint = next(filter(None, (suggestion(title, _COLUMNS) for title in unknown)), "")
        draft.warnings.append(f"ignored {counted(len(unknown), 'column')}: {some(unknown, 10)}{hint}")
    spellings = defaultdict(list)
    for name in draft.sites:
        spellings[name.casefold()].append(name)
    if alike := [" and ".join(names) for names in spellings.values() if len(names) > 1]:
        draft.warnings.append(f"names that differ only in case were kept as different nodes: {some(alike)}")
    return draft


def _km_per_unit(table: Table) -> float:
    title = table.title_of("km")
    return (
        _KM_PER_UNIT[unit[1].lower()]
        if (unit := _UNIT.search(title))
        else _LENGTH_WORDS.get(header_word(title), 1.0)
    )


def _attributes(table: Table, cells: dict[str, str], numbers: NumberReader, line: int) -> dict[str, Any]:
    keys: dict[str, Any] = {}
    for key, cell in cells.items():
        title = table.title_of(key)
        if key in ("km", "back_km"):
            keys[key] = round(numbers.read(cell, title, line) * _km_per_unit(table), 9)
        elif key in ("cost", "gsnr_db", "a_port", "b_port"):
            keys[key] = numbers.read(cell, title, line)
        elif key in ("channels", "used"):
            listed = _channels(cell, title, line)
            keys[key] = listed[0] if key == "channels" and _WHOLE.fullmatch(cell) else listed
        elif key == "one_way":
            keys[key] = truth(cell, title, line)
        else:
            keys[key] = items(cell) if key in ("srlgs", "back_srlgs") else cell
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
