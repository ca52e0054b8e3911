import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]


@pytest.mark.timeout(600)
def test_a_plain_pip_install_of_the_wheel_runs_the_demo_on_os_ken(tmp_path):
    def run(*command):
        environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    # Built from a copy, so that the build leaves nothing in the checkout.
    shutil.copytree(
        ROOT, tmp_path / "source", ignore=shutil.ignore_patterns(".*", "build", "*.egg-info", "__pycache__")
    )
    pip = [sys.executable, "-m", "pip"]
    run(*pip, "wheel", "--no-deps", "./source")
    run(sys.executable, "-m", "venv", "--without-pip", "venv")
    run(*pip, "--python", "venv", "install", "--no-compile", *tmp_path.glob("*.whl"))
    shutil.rmtree(tmp_path / "source")

    result = json.loads(run(tmp_path / "venv/bin/twinlight", "demo", "--json"))
    assert (result["runtime"], result["active"]) == ("os-ken", "backup")
    [page] = tmp_path.glob("venv/lib/*/site-packages/twinlight/gateway/static")
    static = ROOT / "twinlight/gateway/static"
    assert {path.relative_to(page) for path in page.rglob("*")} == {
        path.relative_to(static) for path in static.rglob("*")
    }
