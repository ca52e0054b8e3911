"""Writes links as other programs do, for the benchmark of the readers and for their tests."""

import csv
import io
import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

Link = tuple[int, int, int]
"""From one node's number to another's, and the km."""
Links = Sequence[Link]
Rows = Iterable[Sequence[Any]]


def name(node: int) -> str:
    return f"N{node}"


def named(links: Links) -> list[list[Any]]:
    return [[name(a), name(b), km] for a, b, km in links]


def delimited(rows: Rows, delimiter: str = ",") -> str:
    csv.writer(text := io.StringIO(), delimiter=delimiter, lineterminator="\n").writerows(rows)
    return text.getvalue()


def xlsx(sheets: Mapping[str, Rows]) -> bytes:
    import xlsxwriter

    with xlsxwriter.Workbook(raw := io.BytesIO(), {"in_memory": True}) as book:
        for title, rows in sheets.items():
            sheet = book.add_worksheet(title)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return raw.getvalue()


def xls(sheets: Mapping[str, Rows]) -> bytes:
    import xlwt

    book = xlwt.Workbook()
    for title, rows in sheets.items():
        sheet = book.add_sheet(title)
        for number, row in enumerate(rows):
            for column, value in enumerate(row):
                sheet.write(number, column, value)
    book.save(raw := io.BytesIO())
    return raw.getvalue()


def link_sheet(links: Links) -> dict[str, Rows]:
    return {"Sheet1": [["From", "To", "km"], *named(links)]}


def gnpy_sheets(nodes: int, links: Links) -> dict[str, Rows]:
    """Every tenth link passes an amplifier site, 1 km along."""
    sites, spans = [[name(node), "ROADM"] for node in range(nodes)], []
    for place, (a, b, km) in enumerate(named(links)):
        if place % 10:
            spans.append([a, b, km])
        else:
            sites.append([site := f"hut {place}", "ILA"])
            spans += [[a, site, 1], [site, b, km - 1]]
    header = [["", "", "east", "", "west"], ["Node A", "Node Z", *["Distance (km)", "Fiber type"] * 2]]
    return {"Nodes": [[], ["City", "Type"], *sites], "Links": [*header, *spans]}


def net2plan(nodes: int, links: Links, version: int = 6) -> str:
    """Version 1 is the first layout, which has no number and no layers."""
    length = "lengthInKm" if version > 1 else "linkLengthInKm"
    sites = "".join(f'<node id="{n}" xCoord="0" yCoord="0" name="{name(n)}"/>\n' for n in range(nodes))
    lines = "".join(
        f'<link id="{nodes + n}" originNodeId="{a}" destinationNodeId="{b}" {length}="{km}"/>\n'
        for n, (a, b, km) in enumerate(links)
    )
    if version == 1:
        return f"<network>\n<physicalTopology>\n{sites}{lines}</physicalTopology>\n</network>\n"
    return f'<network version="{version}">\n{sites}<layer id="0" name="WDM">\n{lines}</layer>\n</network>\n'


def flexnetsim(nodes: int, links: Links) -> str:
    lines = [{"id": n, "src": a, "dst": b, "length": km, "slots": 40} for n, (a, b, km) in enumerate(links)]
    return json.dumps({"nodes": [{"id": node} for node in range(nodes)], "links": lines}, indent=1)


def matrix(nodes: int, links: Links, labelled: bool = True) -> list[list[Any]]:
    rows: list[list[Any]] = [[0] * nodes for _ in range(nodes)]
    for a, b, km in links:
        rows[a][b] = km
    labels = list(map(name, range(nodes)))
    return (
        [["", *labels], *([label, *row] for label, row in zip(labels, rows, strict=True))]
        if labelled
        else rows
    )
