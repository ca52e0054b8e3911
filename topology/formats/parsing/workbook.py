"""Excel workbooks, within the limits. Each sheet becomes CSV, a line for each row. Nothing is ever calculated."""

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from topology.errors import Invalid, suggestion
from topology.formats.parsing.faults import Fault, shown, some
from topology.formats.parsing.limits import (
    MAX_BYTES,
    MAX_ROWS,
    MAX_SHEETS,
    MAX_UNPACKED_BYTES,
    MAX_VALUES,
    TOO_MANY_VALUES,
)
from topology.formats.parsing.naming import tidy
from topology.formats.parsing.text import OLE, ZIP

_TOO_MANY_ROWS = (
    f"more than {MAX_ROWS:,} rows, empty ones included, which is the limit: delete the unused rows"
)
# openpyxl builds an object for each style, slowly, before it reads any cell.
_MOST_STYLE_TAGS = 200_000
_NOT_CALCULATED = object()

_Rows = Iterable[Sequence[object]]


class Sheet(NamedTuple):
    """`unknown` is the row and column of a formula, if any, that has no stored result."""

    name: str
    text: str
    hidden: bool
    unknown: tuple[int, int] | None


def is_workbook(raw: bytes) -> bool:
    return raw.startswith((ZIP, OLE))


def read_sheets(raw: bytes) -> list[Sheet]:
    """Those that are not empty."""
    budget = _Budget()
    try:
        with warnings.catch_warnings():
            # The libraries warn of styles and extensions that they drop, none of which matter here.
            warnings.simplefilter("ignore")
            sheets = [budget.sheet(*each) for each in (_xlsx if raw.startswith(ZIP) else _xls)(raw)]
    except Invalid:
        raise
    except Exception as error:
        # A damaged file can make either library raise almost anything.
        cause = f"not a readable .xlsx or .xls workbook ({str(error)[:100] or type(error).__name__})"
        raise Invalid(
            f"{cause}: if it has a password, or is of another kind, save the sheet as CSV"
        ) from None
    return [sheet for sheet in sheets if sheet.text.strip()]


def sheet_named(sheets: list[Sheet], name: str) -> Sheet:
    for sheet in sheets:
        if sheet.name.casefold() == tidy(name).casefold():
            return sheet
    names = [sheet.name for sheet in sheets]
    hint = suggestion(name, names) or f"; there are {some(names, 10)}"
    raise Invalid(f"there is no sheet {shown(name)} with anything in it{hint}")


def only_one(candidates: list[Sheet], what: str, *preferences: Any) -> Sheet:
    """Each preference, a test of a sheet, narrows the choice if any sheet passes it."""
    for prefers in (lambda sheet: not sheet.hidden, *preferences):
        candidates = list(filter(prefers, candidates)) or candidates
    if len(candidates) > 1:
        names = some((sheet.name for sheet in candidates), 10)
        raise Invalid(
            f"the {what} could be on any of the sheets {names}: add # and a sheet's name to the file's"
        )
    return candidates[0]


@contextmanager
def naming_sheet(sheet: Sheet) -> Iterator[None]:
    try:
        if sheet.unknown:
            cause = (
                f"the formula in column {sheet.unknown[1]} has no stored result, and formulas are never run"
            )
            raise Fault(f"{cause}: open the workbook in a spreadsheet program, and save it", sheet.unknown[0])
        yield
    except Fault as fault:
        row = f", row {fault.place}" if isinstance(fault.place, int) else ""
        raise Invalid(f"sheet {shown(sheet.name)}{row}: {fault.message}") from None


class _Budget:
    def __init__(self) -> None:
        self._cells = self._characters = self._sheets = 0

    def sheet(self, name: str, hidden: bool, rows: _Rows) -> Sheet:
        self._sheets += 1
        if self._sheets > MAX_SHEETS:
            raise Invalid(f"more than {MAX_SHEETS} sheets, which is the limit")
        text, unknown = io.StringIO(), None
        writer = csv.writer(text, lineterminator="\n")
        for number, row in enumerate(rows, 1):
            self._cells += len(row)
            if number > MAX_ROWS or self._cells > MAX_VALUES:
                raise Invalid(
                    f"sheet {shown(name)}: {_TOO_MANY_ROWS if number > MAX_ROWS else TOO_MANY_VALUES}"
                )
            self._characters += sum(len(value) for value in row if isinstance(value, str))
            if self._characters > MAX_BYTES:
                raise Invalid(
                    f"sheet {shown(name)}: more than {MAX_BYTES // 2**20} MiB of text, which is the limit"
                )
            if unknown is None and _NOT_CALCULATED in row:
                unknown = number, row.index(_NOT_CALCULATED) + 1
            cells = list(map(_as_text, row))
            writer.writerow(cells if any(cells) else ())
        return Sheet(tidy(name), unicodedata.normalize("NFC", text.getvalue()), hidden, unknown)


def _as_text(value: object) -> str:
    if value is None:
        return ""
    if value is _NOT_CALCULATED:
        return "0"
    if isinstance(value, float):
        text = f"{value:.15g}"
        # 1.234 could be taken for a whole number with a separator.
        return f"{text}0" if re.search(r"\.[0-9]{3}$", text) else text
    return tidy(re.sub("[\x00-\x08\x0e-\x1f]", " ", str(value)))


def _xlsx(raw: bytes) -> Iterator[tuple[str, bool, _Rows]]:
    has_formulas = _checked(zipfile.ZipFile(io.BytesIO(raw)))
    from openpyxl import load_workbook

    books = [
        load_workbook(io.BytesIO(raw), read_only=True, data_only=results, keep_links=False)
        for results in (True, False)[: 1 + has_formulas]
    ]
    # Programs that write formulas without calculating them store 0, and set this.
    zeros_are_stale = has_formulas and b'fullCalcOnLoad="1"' in _workbook_part(raw)
    for sheet, *formulas in zip(*(book.worksheets for book in books), strict=True):
        for each in (sheet, *formulas):
            # The size that a sheet claims is often far too large, and sometimes too small.
            each.reset_dimensions()
        rows = (
            _with_results(sheet, formulas[0], zeros_are_stale)
            if formulas
            else sheet.iter_rows(values_only=True)
        )
        yield sheet.title, sheet.sheet_state != "visible", rows


def _workbook_part(raw: bytes) -> bytes:
    archive = zipfile.ZipFile(io.BytesIO(raw))
    return b"".join(archive.read(name) for name in archive.namelist() if name.endswith("workbook.xml"))


def _with_results(results: Any, formulas: Any, zeros_are_stale: bool) -> _Rows:
    def value(result: Any, formula: Any) -> object:
        is_missing = result.data_type == "n" and (
            result.value is None or (zeros_are_stale and result.value == 0)
        )
        return _NOT_CALCULATED if formula.data_type == "f" and is_missing else result.value

    return (list(map(value, *rows)) for rows in zip(results.iter_rows(), formulas.iter_rows(), strict=True))


def _checked(archive: zipfile.ZipFile) -> bool:
    """Refuses, before any part is parsed, what would take long. Returns whether there are formulas."""
    parts = archive.infolist()
    # A part is never unpacked beyond the size that it states.
    if sum(part.file_size for part in parts) > MAX_UNPACKED_BYTES:
        raise Invalid(f"it unpacks to more than {MAX_UNPACKED_BYTES // 2**20} MiB, which is the limit")
    names = {part.filename for part in parts}
    if "[Content_Types].xml" not in names or "xl/workbook.bin" in names:
        raise Invalid("this is a zip archive, but no .xlsx workbook: unpack it, or save the sheet as CSV")
    has_formulas, cells, tags = False, 0, 0
    for part in parts:
        data = archive.read(part)
        if not data[:100].lstrip(b"\xef\xbb\xbf\xff\xfe\x00 \t\r\n").startswith(b"<"):
            continue
        data = data.replace(b"\x00", b"")
        if b"<!DOCTYPE" in data:
            raise Invalid("XML entities and other declarations in a DOCTYPE are not allowed")
        if b"sheetData" in data:
            if data.count(b"<row") + data.count(b":row ") > MAX_ROWS + 1:
                raise Invalid(_TOO_MANY_ROWS)
            cells += sum(data.count(tag) for tag in (b"<c ", b"<c>", b"<c/", b":c "))
            has_formulas |= any(tag in data for tag in (b"<f>", b"<f ", b":f>", b":f "))
        elif b"styleSheet" in data[:2000] and data.count(b"<") > _MOST_STYLE_TAGS:
            raise Invalid("it has too many styles to read quickly: save the sheet as CSV")
        tags += data.count(b"<")
        if cells > MAX_VALUES or tags > 6 * MAX_VALUES:
            raise Invalid(TOO_MANY_VALUES)
    return has_formulas


def _xls(raw: bytes) -> Iterator[tuple[str, bool, _Rows]]:
    import xlrd

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#VALUE!")
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    book = xlrd.open_workbook(file_contents=raw, logfile=io.StringIO(), on_demand=True, ragged_rows=True)
    for number in range(book.nsheets):
        sheet = book.sheet_by_index(number)
        yield sheet.name, sheet.visibility != 0, (list(map(value, row)) for row in sheet.get_rows())
        book.unload_sheet(number)
