"""A testbed's directory and processes, and the clearing of those that a crashed run left.

The owner holds a lock on the directory for as long as it lives. It records each process by id and start
time, so that a stranger which later gets the same id is never mistaken for it.
"""

import fcntl
import os
import resource
import shutil
import signal
import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from emulation.testbed.waiting import holds_within

_PREFIX = "twinlight-testbed-"
_RECORD = "processes"
_LONGEST_PARENT = 50  # the path of a Unix socket has at most 107 bytes

Process = subprocess.Popen[Any]


class Workspace:
    def __init__(self) -> None:
        parent = tempfile.gettempdir()
        if len(os.fsencode(parent)) > _LONGEST_PARENT or not parent.isascii():
            parent = "/tmp"
        for path in Path(parent).glob(f"{_PREFIX}*"):
            clear_if_abandoned(path)
        _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
        resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
        self.path = Path(tempfile.mkdtemp(prefix=_PREFIX, dir=parent))
        self._lock = os.open(self.path, os.O_RDONLY)
        fcntl.flock(self._lock, fcntl.LOCK_EX)
        (self.path / _RECORD).touch()
        self._children: list[Process] = []

    def spawn(self, command: Sequence[str], **options: Any) -> Process:
        """Start a process in a session of its own, so that Ctrl-C reaches the owner alone."""
        options.setdefault("stdin", subprocess.DEVNULL)
        process = subprocess.Popen(command, start_new_session=True, **options)
        self._children.append(process)
        self.record(process.pid)
        return process

    def spawn_logged(
        self, command: Sequence[str], log: Path, environment: Mapping[str, str], **options: Any
    ) -> Process:
        with log.open("ab") as output:
            return self.spawn(command, stdout=output, stderr=output, env=environment, **options)

    def record(self, pid: int) -> None:
        with (self.path / _RECORD).open("a") as record:
            record.write(f"{pid} {_start_time(pid)}\n")

    def close(self) -> None:
        _kill_recorded(self.path)
        for child in self._children:
            child.wait()
        shutil.rmtree(self.path, ignore_errors=True)
        os.close(self._lock)


def clear_if_abandoned(path: Path) -> bool:
    """End the processes and remove the directory of a testbed of this user's whose owner has died."""
    try:
        lock = os.open(path, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW)
    except OSError:
        return False
    try:
        # Without a record, the owner may be just about to take the lock.
        if os.fstat(lock).st_uid != os.geteuid() or not (path / _RECORD).exists():
            return False
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        _kill_recorded(path)
        shutil.rmtree(path, ignore_errors=True)
        return True
    except OSError:
        return False
    finally:
        os.close(lock)


def kill(process: Process) -> None:
    """End a process that `spawn` started, and its children."""
    if process.returncode is None:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def last_lines(log: Path, count: int = 12) -> str:
    return "\n".join(log.read_text(errors="replace").splitlines()[-count:])


def _kill_recorded(path: Path) -> None:
    lines = (path / _RECORD).read_text().splitlines() if (path / _RECORD).exists() else []
    entries = (line.partition(" ") for line in lines)
    ours = [int(pid) for pid, _, start in entries if pid.isdecimal() and _start_time(int(pid)) == start]
    ours = [pid for pid in ours if pid != os.getpid()]
    for pid in ours:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(pid, signal.SIGKILL)
    # A dying process may still write to the directory.
    holds_within(lambda: all(_status(pid)[:1] in ([], ["Z"]) for pid in ours), 5, interval=0.002)


def _status(pid: int) -> list[str]:
    """The fields of /proc/PID/stat from the third on, or none if there is no such process."""
    try:
        return Path(f"/proc/{pid}/stat").read_text(errors="replace").rpartition(")")[2].split()
    except OSError:
        return []


def _start_time(pid: int) -> str | None:
    status = _status(pid)
    if not status:
        return None
    boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    return f"{boot}/{status[19]}"
