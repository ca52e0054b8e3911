import subprocess
import sys

# Real names, so that generated requests get past the look-ups too.
CONFIG = """
[dictionaries.nodes]
values = ["A", "B", "C", "D"]
[dictionaries.names]
values = ["known", "ab", "cd"]

[parameters]
"body.source" = { dictionary = "nodes", probability = 0.8 }
"body.target" = { dictionary = "nodes", probability = 0.8 }
"path.name" = { dictionary = "names", probability = 0.3 }
"""


def test_schemathesis_finds_no_server_error_and_no_reply_outside_the_description(url, testbed, tmp_path):
    testbed.client.create("A", "D", name="known", vlan=1)
    (tmp_path / "schemathesis.toml").write_text(CONFIG)
    checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
    command = [sys.executable, "-m", "schemathesis.cli", "run", f"{url}/openapi.json", "--checks", checks]
    command += [
        "--phases",
        "fuzzing",
        "--max-examples",
        "12",
        "--generation-deterministic",
        "--suppress-health-check",
        "all",
    ]
    # Event streams never end.
    command += ["--exclude-path-regex", "/(events|traffic)$"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    assert " passed" in result.stdout
