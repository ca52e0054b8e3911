import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_every_benchmark_still_finds_what_it_imports():
    names = ", ".join(f"benchmarks.{file.stem}" for file in (ROOT / "benchmarks").glob("*.py"))
    done = subprocess.run([sys.executable, "-c", f"import {names}"], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
