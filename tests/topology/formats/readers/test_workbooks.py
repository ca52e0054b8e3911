import io
import random

import openpyxl
import pytest
import xlsxwriter

from benchmarks.writers import delimited, xls, xlsx
from topology.errors import Invalid
from topology.formats import load_network, network_to_dict
from topology.formats.requests import read_requests

LINKS = [["From", "To", "km", "used"], ["Malmö", 7, 1.234, "1 4"], [7, "010", 80, 2]]
GNPY_HEADER = [["", "", "east", "", "west"], ["Node A", "Node Z", *["Distance (km)", "Cable id"] * 2]]
either_kind = pytest.mark.parametrize("book", [xlsx, xls])


@either_kind
@pytest.mark.parametrize(
    "rows",
    [
        LINKS,
        [["Our links"], [], *(["", *row] for row in LINKS)],
        [["A", "B", 5], ["B", "C", 6]],
        [["Von", "Nach", "Strecke"], ["A", "B", 5], ["B", "C", 6]],
        [["", "A", "B"], ["A", 0, 5], ["B", 5, 0]],
    ],
)
def test_a_sheet_is_read_as_its_csv_is(load, book, rows):
    workbook, text = load(book({"Empty": [], "Data": rows})), load(delimited(rows))
    assert workbook.fibres and (network_to_dict(workbook), workbook.warnings) == (
        network_to_dict(text),
        text.warnings,
    )


@either_kind
def test_of_two_sheets_that_fit_the_user_names_one(refusal, tmp_path, book):
    raw = book({"2025": LINKS[:2], "2026": LINKS})
    assert "any of the sheets 2025, 2026: add # and a sheet's name" in refusal(raw)
    network = load_network(f"{tmp_path}/sample#2026")
    assert (len(network.fibres), network.warnings) == (
        2,
        ("read the links from sheet 2026, and nothing from 2025",),
    )
    with pytest.raises(Invalid, match="there is no sheet '2027'"):
        load_network(f"{tmp_path}/sample#2027")


@either_kind
def test_gnpy_s_spans_are_joined_and_its_cables_are_risk_groups(load, book):
    nodes = [["City", "Type"], ["P", "ROADM"], ["hut", "ILA"], ["splice", "FUSED"], ["Q", ""], ["R", "ROADM"]]
    spans = [["P", "hut", 10, "K1"], ["splice", "hut", 20, "K2", 25, "K3"], ["splice", "Q", 30]]
    spans += [["P", "Q", 70, "K1"], ["Q", "R"]]
    network = load(book({"Nodes": nodes, "Links": GNPY_HEADER + spans}))
    assert [(f.a, f.b, f.km, set(f.srlgs)) for f in network.fibres] == [
        ("P", "Q", 65, {"K1", "K2", "K3"}),
        ("P", "Q", 70, {"K1"}),
        ("Q", "R", 80, set()),
    ]
    for words in ("no distance for Q-R", "2 amplifier sites (hut, splice)", "Q cannot be an amplifier site"):
        assert words in " ".join(network.warnings)


@either_kind
def test_a_fault_names_the_sheet_and_the_row(refusal, book):
    assert refusal(book({"Links": [[], *LINKS, ["A", "B", "far"]]})).startswith(
        "sheet 'Links', row 5: km: 'far'"
    )


def with_a_formula(result):
    with xlsxwriter.Workbook(raw := io.BytesIO(), {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["a", "b", "km"])
        sheet.write_row(1, 0, ["A", "B"])
        sheet.write_formula(1, 2, "=2+3", None, result)
    return raw.getvalue()


def test_a_formula_gives_its_stored_result_and_is_never_run(load, refusal):
    assert load(with_a_formula(99)).fibres[0].km == 99
    openpyxl.load_workbook(io.BytesIO(with_a_formula(99))).save(without_results := io.BytesIO())
    for raw in (with_a_formula(0), without_results.getvalue()):
        assert "row 2: the formula in column 3 has no stored result" in refusal(raw)


@either_kind
def test_requests_come_from_their_own_sheet(load, tmp_path, book):
    requests = [["Source", "Destination", "Bandwidth (Mb/s)", "Bidirectional"], ["Malmö", 7, 2500, False]]
    network, warnings = load(book({"Links": LINKS, "Requests": requests}), optics="coherent"), []
    [(row, request)] = read_requests(tmp_path / "sample", network, {}, warnings)
    assert (row, request.target, request.gbps, request.bidirectional) == (2, "7", 2.5, False)
    assert warnings == ["read the requests from sheet Requests"]


@either_kind
def test_damage_gives_a_message_and_never_a_crash(load, refusal, book):
    raw, chance, refused = book({"Links": LINKS}), random.Random(1), 0
    assert "save the sheet as CSV" in refusal(raw[: len(raw) // 4])
    for _ in range(100):
        at = chance.randrange(len(raw))
        try:
            load(raw[:at] + chance.randbytes(4) + raw[at + 4 :])
        except Invalid:
            refused += 1
    assert refused
