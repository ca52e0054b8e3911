"""The owner's connection to the plant's process."""

import itertools
import os
import sys
import threading
from multiprocessing import Pipe
from pathlib import Path
from typing import Any

from emulation.testbed.workspace import Workspace, last_lines
from topology.errors import Unavailable


def python_environment() -> dict[str, str]:
    """An environment in which a child imports this same copy of Twinlight, installed or not."""
    root = Path(__file__).resolve().parents[2]
    if root.name in ("site-packages", "dist-packages"):
        return dict(os.environ)
    places = filter(None, [str(root), os.environ.get("PYTHONPATH")])
    return {**os.environ, "PYTHONPATH": os.pathsep.join(places)}


class PlantLink:
    """Safe to use from several threads."""

    def __init__(self, workspace: Workspace) -> None:
        self._connection, theirs = Pipe()
        self._lock = threading.Lock()
        self._calls = itertools.count()
        self._log = workspace.path / "plant.log"
        code = "from emulation.testbed.plant import main; main()"
        command = [sys.executable, "-P", "-c", code, str(theirs.fileno()), str(workspace.path)]
        with theirs:
            workspace.spawn_logged(command, self._log, python_environment(), pass_fds=[theirs.fileno()])

    def call(self, method: str, *arguments: object) -> Any:
        with self._lock:
            if self._connection.closed:
                raise Unavailable("the testbed is not running")
            call, answered = next(self._calls), None
            try:
                self._connection.send((call, method, arguments))
                while answered != call:  # Ctrl-C may have left an earlier reply unread
                    answered, result, error = self._connection.recv()
            except (EOFError, OSError):
                raise Unavailable(f"the testbed's fibre plant has died\n{last_lines(self._log)}") from None
        if error:
            raise Unavailable(f"the testbed could not {method.replace('_', ' ')}: {error}")
        return result

    def close(self) -> None:
        with self._lock:
            self._connection.close()
