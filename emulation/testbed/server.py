"""A server process that an experiment may kill, freeze and start again."""

import signal
from collections.abc import Mapping, Sequence
from pathlib import Path

from emulation.testbed.waiting import PATIENCE
from emulation.testbed.workspace import Process, Workspace, kill, last_lines
from topology.errors import Unavailable


class Server:
    def __init__(self, workspace: Workspace, what: str, log: Path) -> None:
        self.frozen = False
        self._workspace, self._what, self._log = workspace, what, log
        self._process: Process | None = None

    @property
    def pid(self) -> int | None:
        """None unless it is running."""
        return self._process.pid if self._process and self._process.poll() is None else None

    def log(self) -> str:
        """All that it has printed, over every start."""
        return self._log.read_text(errors="replace")

    def kill(self) -> None:
        """SIGKILL."""
        if self._process:
            kill(self._process)
        self._process, self.frozen = None, False

    def stop(self) -> None:
        """SIGTERM, and wait for it to end."""
        self._signal(signal.SIGTERM)
        self.thaw()
        if self._process:
            self._process.wait(PATIENCE)

    def freeze(self) -> None:
        """SIGSTOP. Its connections stay open."""
        self._signal(signal.SIGSTOP)
        self.frozen = self.pid is not None

    def thaw(self) -> None:
        self._signal(signal.SIGCONT)
        self.frozen = False

    def check_alive(self) -> None:
        if self.pid is None:
            raise Unavailable(f"{self._what} is not running. The end of its log:\n{last_lines(self._log)}")

    def _spawn(self, command: Sequence[str], environment: Mapping[str, str]) -> None:
        self._process = self._workspace.spawn_logged(command, self._log, environment)

    def _signal(self, number: int) -> None:
        if self._process:
            self._process.send_signal(number)
