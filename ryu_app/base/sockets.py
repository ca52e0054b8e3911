"""Listening sockets, and TLS that one thread may read while another writes."""

import socket
import ssl
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any, TypeVar

from topology.errors import Unavailable

T = TypeVar("T")


def listen(host: str, port: int, purpose: str) -> socket.socket:
    listener = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET)
    try:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind((host, port))
        listener.listen(1024)
    except OSError as error:
        listener.close()
        raise Unavailable(
            f"cannot listen for {purpose} on {host}:{port}: {error.strerror or error}"
        ) from None
    return listener


class TlsSocket:
    """The server's end. OpenSSL allows one thread at a time, so it works on buffers and never waits.

    The first `recv` makes the handshake. What is sent before that ends is kept until it does.
    """

    def __init__(
        self,
        plain: socket.socket,
        context: ssl.SSLContext,
        new_lock: Callable[[], AbstractContextManager[Any]],
    ) -> None:
        self._plain = plain
        self._incoming, self._outgoing = ssl.MemoryBIO(), ssl.MemoryBIO()
        self._tls = context.wrap_bio(self._incoming, self._outgoing, server_side=True)
        self._early: bytes | None = b""
        self._in_openssl, self._sending = new_lock(), new_lock()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._plain, name)

    def recv(self, size: int) -> bytes:
        while True:
            try:
                return self._step(self._read, size)
            except ssl.SSLWantReadError:
                if not (data := self._plain.recv(1 << 16)):
                    return b""
                with self._in_openssl:
                    self._incoming.write(data)

    def sendall(self, data: bytes) -> None:
        self._step(self._write, bytes(data))

    def _read(self, size: int) -> bytes:
        if self._early is not None:
            self._tls.do_handshake()
            early, self._early = self._early, None
            self._write(early)
        return self._tls.read(size)

    def _write(self, data: bytes) -> None:
        if self._early is not None:
            self._early += data
        elif data:
            self._tls.write(data)

    def _step(self, action: Callable[[Any], T], argument: Any) -> T:
        produced = False
        try:
            with self._in_openssl:
                before = self._outgoing.pending
                try:
                    return action(argument)
                finally:
                    produced = self._outgoing.pending > before
        except ssl.SSLWantReadError:
            raise
        except ssl.SSLError as error:
            # Ryu takes an SSLError for a time-out, and would try again for ever.
            raise ConnectionError(f"TLS failed: {error}") from None
        finally:
            if produced:
                self._flush()

    def _flush(self) -> None:
        with self._sending:
            with self._in_openssl:
                data = self._outgoing.read()
            self._plain.sendall(data)
