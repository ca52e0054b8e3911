import subprocess
import sys

import twinlight


def test_every_released_name_is_still_there():
    released = "Answer Blocked Client Network Semilightpath Testbed TwinlightError load_network route"
    assert set(released.split()) <= set(twinlight.__all__)
    assert all(callable(getattr(twinlight, name)) for name in twinlight.__all__)


def test_help_imports_nothing_heavy():
    run = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "twinlight", "--help"], capture_output=True, text=True
    )
    imported = {line.rpartition("|")[2].strip() for line in run.stderr.splitlines()}
    assert "typer" in imported and "reoptimize" in run.stdout
    assert not imported & {
        "networkx",
        "numpy",
        "matplotlib",
        "fastapi",
        "pydantic",
        "os_ken",
        "ryu",
        "mininet",
    }
