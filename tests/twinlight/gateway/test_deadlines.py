import socket
from contextlib import ExitStack, suppress
from urllib.parse import urlsplit

import pytest

from tests.end_to_end.lab import certificates
from tests.twinlight.gateway.support import eventually, http_client, plain_gateway
from twinlight.gateway import deadlines, server

REQUEST = b"GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n"


def connected(url):
    return socket.create_connection(("127.0.0.1", urlsplit(url).port), timeout=20)


def is_closed(connection, drip=b""):
    """Reads whatever it was sent. With `drip`, it never falls silent."""
    connection.setblocking(False)
    try:
        connection.send(drip)
        while connection.recv(65536):
            pass
    except BlockingIOError:
        return False
    except OSError:
        pass
    return True


def test_connections_that_send_nothing_keep_nobody_out(testbed, monkeypatch):
    monkeypatch.setattr(server, "MAX_CONNECTIONS", 64)
    monkeypatch.setattr(deadlines, "PATIENCE_SECONDS", 600)
    with plain_gateway(testbed) as url, http_client(url) as http, ExitStack() as stack:
        idle = [stack.enter_context(connected(url)) for _ in range(100)]
        assert http.get("/healthz").status_code == 200
        assert (is_closed(idle[0]), is_closed(idle[-1])) == (True, False)


@pytest.mark.parametrize(
    ("opening", "drip"), [(b"", b""), (b"GET / HTTP/1.1\r\nX: ", b"x"), (REQUEST + b"GET /", b"x")]
)
def test_headers_have_a_deadline_that_a_stream_outlasts(testbed, monkeypatch, opening, drip):
    monkeypatch.setattr(deadlines, "PATIENCE_SECONDS", 0.5)
    with plain_gateway(testbed) as url, connected(url) as stream, connected(url) as idle:
        stream.sendall(REQUEST.replace(b"/healthz", b"/api/v1/events"))
        idle.sendall(opening)
        eventually(lambda: is_closed(idle, drip), 4)
        assert not is_closed(stream)


def test_a_client_that_never_reads_is_dropped(testbed, monkeypatch):
    monkeypatch.setattr(deadlines, "PATIENCE_SECONDS", 0.5)
    with plain_gateway(testbed) as url, connected(url) as deaf:
        deaf.sendall(REQUEST.replace(b"/healthz", b"/swagger/swagger-ui-bundle.js") * 40)
        eventually(lambda: deaf.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR) or not is_established(deaf))


def is_established(connection):
    with suppress(OSError):
        connection.send(b"\r\n")
    return connection.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, 1) == b"\x01"


def test_a_tls_handshake_has_a_deadline(testbed, monkeypatch, tmp_path):
    monkeypatch.setattr(deadlines, "PATIENCE_SECONDS", 0.5)
    files = certificates(tmp_path)
    with (
        plain_gateway(testbed, cert=files["server.pem"], key=files["server.key"]) as url,
        connected(url) as idle,
    ):
        eventually(lambda: is_closed(idle), 10)
