"""What several benchmarks need."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from topology.errors import TwinlightError


def peak_megabytes(pid: int) -> float:
    """A process's peak resident memory. Unlike getrusage's, it is not inherited from the parent."""
    return int(Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0]) / 1024


def all_done(results: Sequence[Any]) -> Sequence[Any]:
    """The results of a pipeline, or its first error."""
    for result in results:
        if isinstance(result, TwinlightError):
            raise result
    return results
