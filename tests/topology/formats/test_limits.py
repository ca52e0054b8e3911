import io
import subprocess
import sys
import zipfile

import pytest

from benchmarks.writers import xlsx


def workbook_with(rows, prologue=b""):
    packed, plain = io.BytesIO(), zipfile.ZipFile(io.BytesIO(xlsx({"Links": [["a", "b"], ["A", "B"]]})))
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name in plain.namelist():
            part = plain.read(name).replace(b"</sheetData>", rows + b"</sheetData>")
            archive.writestr(name, part.replace(b"<worksheet", prologue + b"<worksheet"))
    return packed.getvalue()


def net2plan_with_slots(links):
    slots = '<attribute key="NIW_ValidOpticalSlotRanges" value="2 1024"/>'
    link = f'<link originNodeId="0" destinationNodeId="1">{slots}</link>'
    return f'<network version="6"><node id="0"/><node id="1"/><layer>{link * links}</layer></network>'


ALIAS_CHAIN = "a0: &a0 [x, x, x, x]\n" + "".join(
    f"a{n}: &a{n} [*a{n - 1}, *a{n - 1}, *a{n - 1}, *a{n - 1}]\n" for n in range(1, 30)
)
DEEP_ALIASES = "a0: &a0 [x]\n" + "".join(f"a{n}: &a{n} [*a{n - 1}]\n" for n in range(1, 50))
PAST_A_LIMIT = {
    "bytes": (lambda: b"#" * (16 * 2**20 + 1), "larger than 16 MiB"),
    "lines": (lambda: "\n" * 1_000_001, "more than 1,000,000 lines"),
    "deep JSON": (lambda: '{"nodes": ' + "[" * 100_000, "line 1: nested more than 32 levels"),
    "deep YAML": (lambda: "nodes: " + "[" * 100_000, "line 1: nested more than 32 levels"),
    "deep GML": (lambda: "graph [" + " a [" * 100_000, "line 1: nested more than 32 levels"),
    "deep XML": (lambda: "<graphml>" + "<a>" * 100_000, "line 1: nested more than 32 levels"),
    "deep aliases": (lambda: DEEP_ALIASES, "nested more than 32 levels"),
    "alias chain": (lambda: ALIAS_CHAIN, "line 10: more than 1,000,000 values"),
    "alias of itself": (lambda: "nodes: &n [*n]", "no finished anchor"),
    "JSON values": (lambda: '{"nodes": [' + "1," * 1_000_001, "more than 1,000,000 values"),
    "XML values": (lambda: "<graphml>" + "<a/>" * 1_000_001, "more than 1,000,000 values"),
    "channel ranges": (lambda: "a,b,used\n" + "A,B,1-1024\n" * 1000, "more than 1,000,000 values"),
    "columns": (lambda: "a,b" + ",c" * 300, "more than 256 columns"),
    "entity": (lambda: '<!DOCTYPE g [<!ENTITY a "b">]><graphml>&a;</graphml>', "XML entities"),
    "outside entity": (lambda: '<!DOCTYPE g SYSTEM "g.dtd"><graphml>&a;</graphml>', "XML entity &a;"),
    "promised nodes": (lambda: "999999999\n1\n1 2 3", "more than 10,000 nodes"),
    "fibres": (lambda: '{"fibres": [' + "{}," * 50_000 + "{}]}", "more than 50,000 fibres"),
    "matrix": (lambda: ("0 1 " * 1000 + "\n") * 2000, "a matrix of more than 998 nodes"),
    "triangle": (lambda: "".join("1 " * n + "0\n" for n in range(2000)), "which is the limit"),
    "full matrix": (
        lambda: "".join("5 " * n + "0" + " 5" * (997 - n) + "\n" for n in range(998)),
        "50,000 fibres",
    ),
    "bare links": (lambda: "".join(f"n{n % 999} m{n % 997} 5\n" for n in range(150_000)), "50,000 fibres"),
    "unpacked workbook": (lambda: workbook_with(b" " * 2**26), "it unpacks to more than 64 MiB"),
    "empty rows": (
        lambda: workbook_with(b"<row/>" * 1_000_000),
        "more than 200,000 rows, empty ones included",
    ),
    "a far row": (lambda: workbook_with(b'<row r="1048576"><c><v>1</v></c></row>'), "more than 200,000 rows"),
    "far cells": (lambda: workbook_with(b'<row><c r="XFD9"><v>1</v></c></row>' * 9999), "1,000,000 values"),
    "cells": (lambda: workbook_with(b"<row>" + b"<c/>" * 1_000_001 + b"</row>"), "1,000,000 values"),
    "workbook entity": (lambda: workbook_with(b"", b'<!DOCTYPE w [<!ENTITY a "b">]>'), "XML entities"),
    "sheets": (lambda: xlsx({f"s{n}": [] for n in range(257)}), "more than 256 sheets"),
    "Net2Plan slots": (lambda: net2plan_with_slots(1000), "more than 1,000,000 values"),
    "name": (lambda: f"nodes: [{'x' * 201}]", "at most 200 characters"),
}


@pytest.mark.parametrize("limit", PAST_A_LIMIT)
def test_a_file_past_a_limit_is_refused(refusal, limit):
    content, message = PAST_A_LIMIT[limit]
    assert message in refusal(content())


def test_loading_a_file_imports_nothing_heavy(tmp_path):
    (tmp_path / "links.csv").write_text("a,b\nA,B")
    script = (
        "import sys, topology.formats as f; f.load_network(sys.argv[1]); f.load_network('nobel-us');"
        "print([m for m in ('networkx', 'numpy', 'scipy', 'matplotlib', 'openpyxl', 'xlrd') if m in sys.modules])"
    )
    assert (
        subprocess.check_output([sys.executable, "-c", script, tmp_path / "links.csv"], text=True) == "[]\n"
    )
