"""Waiting on a condition."""

import time
from collections.abc import Callable

from topology.errors import Unavailable

PATIENCE = 60.0


def holds_within(condition: Callable[[], object], seconds: float, interval: float = 0.01) -> bool:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() >= deadline:
            return False
        time.sleep(interval)
    return True


def wait_for(condition: Callable[[], object], what: str, seconds: float = PATIENCE) -> None:
    if not holds_within(condition, seconds):
        raise Unavailable(f"gave up after {seconds:g} s of waiting for {what}")
