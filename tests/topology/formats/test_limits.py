import subprocess
import sys

import pytest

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
        "print([m for m in ('networkx', 'numpy', 'scipy', 'matplotlib') if m in sys.modules])"
    )
    assert (
        subprocess.check_output([sys.executable, "-c", script, tmp_path / "links.csv"], text=True) == "[]\n"
    )
