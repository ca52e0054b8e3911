"""Finds the network in a table, or among a workbook's sheets."""

import re
from contextlib import suppress

from topology.errors import Invalid
from topology.formats.building.directions import Listing
from topology.formats.building.draft import Draft
from topology.formats.parsing.faults import Fault, some
from topology.formats.parsing.workbook import Sheet, naming_sheet, only_one, read_sheets, sheet_named
from topology.formats.readers.bare_list import ADVICE, find_bare_list
from topology.formats.readers.deeprmsa import is_deeprmsa, read_deeprmsa
from topology.formats.readers.linklist import add_nodes, find_link_list, find_node_list, read_link_list
from topology.formats.readers.matrix import find_matrix, read_matrix

_OF_LINKS = re.compile(r"(?i)link|fib(re|er)|edge|topolog|span|distance|adjacen")
_OF_TRAFFIC = re.compile(r"(?i)request|demand|service|traffic|eqpt|roadms")


def read_table(text: str, listing: Listing | None) -> Draft | None:
    """A matrix comes first, because its labels may be those of a header, such as A and B."""
    if matrix := find_matrix(text):
        return read_matrix(matrix, listing)
    if table := find_link_list(text):
        return read_link_list(table)
    return read_deeprmsa(text) if is_deeprmsa(text[:100_000]) else None


def read_by_shape(text: str) -> Draft | None:
    warnings: list[str] = []
    if (table := find_bare_list(text, warnings)) is None:
        return None
    draft = read_link_list(table)
    draft.warnings[:0] = warnings
    return draft


def read_workbook(raw: bytes, wanted: str | None, listing: Listing | None) -> tuple[Draft, Sheet]:
    sheets = read_sheets(raw)
    if not sheets:
        raise Invalid("the workbook is empty")
    sheet = sheet_named(sheets, wanted) if wanted is not None else _the_network(sheets)
    nodes = next(
        (each for each in sheets if each.name.lower() in ("nodes", "sites") and each is not sheet), None
    )
    with naming_sheet(sheet):
        links = None if find_matrix(sheet.text) else find_link_list(sheet.text)
    with_nodes = None
    if nodes and links and (table := find_node_list(nodes.text)):
        with naming_sheet(nodes):
            add_nodes(with_nodes := Draft(), table, links)
    with naming_sheet(sheet):
        draft = (
            read_link_list(links, with_nodes)
            if links
            else read_table(sheet.text, listing) or read_by_shape(sheet.text)
        )
        if draft is None:
            raise Fault(f"found no links and no matrix: {ADVICE}")
    if unread := [each.name for each in sheets if each is not sheet and not (each is nodes and with_nodes)]:
        draft.warnings.append(f"read the links from sheet {sheet.name}, and nothing from {some(unread, 10)}")
    return draft, sheet


def _the_network(sheets: list[Sheet]) -> Sheet:
    def is_known(sheet: Sheet) -> bool:
        try:
            return bool(find_matrix(sheet.text) or find_link_list(sheet.text))
        except Fault:
            return True

    def has_a_shape(sheet: Sheet) -> bool:
        with suppress(Fault):
            return bool(find_bare_list(sheet.text, []))
        return False

    others = [sheet for sheet in sheets if not _OF_TRAFFIC.search(sheet.name)] or sheets
    candidates = list(filter(is_known, others)) or list(filter(has_a_shape, others)) or others
    return only_one(candidates, "links", lambda sheet: _OF_LINKS.search(sheet.name))
