"""Python processes that work for the controller, and the messages to and from them."""

import socket
import subprocess
import sys
from pathlib import Path

LENGTH = 8
"""The bytes before each message, which give its size."""


def framed(message: bytes) -> bytes:
    return len(message).to_bytes(LENGTH) + message


class Channel:
    def __init__(self, connection: socket.socket) -> None:
        self._connection = connection

    def send(self, message: bytes) -> None:
        self._connection.settimeout(None)
        self._connection.sendall(framed(message))

    def receive(self, seconds: float | None = None) -> bytes:
        self._connection.settimeout(seconds)
        return self._read(int.from_bytes(self._read(LENGTH)))

    def close(self) -> None:
        self._connection.close()

    def _read(self, size: int) -> bytes:
        data = bytearray()
        while len(data) < size:
            if not (part := self._connection.recv(size - len(data))):
                raise EOFError
            data += part
        return bytes(data)


class Child:
    """It runs the `serve` of a module, which is given its end of the channel, as a socket."""

    def __init__(self, module: str) -> None:
        ours, theirs = socket.socketpair()
        home = str(Path(__file__).resolve().parents[2])
        program = (
            # Ctrl-C is the controller's to act on, also while the imports are under way.
            "import signal, socket, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); "
            f"sys.path.append({home!r}); from {module} import serve; serve(socket.socket(fileno={theirs.fileno()}))"
        )
        with theirs:
            command = [sys.executable, "-P", "-c", program]
            self._process = subprocess.Popen(command, stdin=subprocess.DEVNULL, pass_fds=[theirs.fileno()])
        self.channel = Channel(ours)

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()
