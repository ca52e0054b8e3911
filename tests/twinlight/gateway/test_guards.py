import asyncio
import os
import signal
import socket
import ssl
import subprocess
import sys
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from contextlib import ExitStack

import pytest

from tests.end_to_end.lab import certificates
from tests.twinlight.gateway.support import eventually, http_client, plain_gateway
from topology.errors import Invalid, Unavailable
from twinlight import Client, Testbed
from twinlight.gateway import bodies, controller, feed, server, serving_testbed
from twinlight.gateway.bodies import MAX_BODY_BYTES, MAX_NESTING

A_TO_D = {"source": "A", "target": "D"}
JSON = {"Content-Type": "application/json"}


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "other.example"},
        {"Host": "localhost.other.example"},
        {"Host": "other.example", "Origin": "http://other.example"},
        {"Host": "["},
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
    ],
)
def test_another_sites_page_can_neither_read_nor_drive_it(http, testbed, headers):
    assert http.get("/api/v1/status", headers=headers).status_code == 403
    assert http.post("/api/v1/services", json=A_TO_D, headers=headers).json()["code"] == "unauthorized"
    assert testbed.client.list() == []


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "localhost:9000", "Origin": "http://localhost:9000"},
        {"Host": "[::1]:8080"},
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"},
    ],
)
def test_its_own_page_a_tunnel_and_a_link_get_in(http, headers):
    reply = http.get("/", headers=headers)
    assert reply.status_code == 200
    assert "default-src 'none'" in reply.headers["content-security-policy"]


@pytest.mark.parametrize(
    ("body", "status", "cause"),
    [
        (b" " * (MAX_BODY_BYTES + 1), 413, "over 262,144 bytes"),
        ([b" " * MAX_BODY_BYTES, b"{}"], 413, "over 262,144 bytes"),
        (b"[" * (MAX_NESTING + 1) + b"]" * (MAX_NESTING + 1), 400, "nested"),
        (b"[" * MAX_NESTING + b"]" * MAX_NESTING, 400, "dictionary"),
        (b"[" * 200_000, 400, "nested"),
        (b'{"source": "A",\n "target"}', 400, "line 2"),
        (b'{"source": "A", "source": "B"}', 400, "'source' comes twice"),
        (b'{"revert_after": NaN}', 400, "NaN"),
        (b'{"source": "\\ud800"}', 400, "Unicode"),
        (b'{"source": "\xff"}', 400, "Unicode"),
        (b'{"vlan": ' + b"9" * 5000 + b"}", 400, "digits"),
        (b"", 400, "required"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_body_is_refused_with_its_cause(http, body, status, cause):
    reply = http.post("/api/v1/services", content=body, headers=JSON)
    assert (reply.status_code, reply.json()["code"]) == (status, "invalid")
    assert cause in reply.json()["message"]


def test_a_body_that_never_comes_is_given_up(http, monkeypatch):
    monkeypatch.setattr(bodies, "MAX_BODY_SECONDS", 0.05)
    with socket.create_connection((http.base_url.host, http.base_url.port), timeout=20) as connection:
        connection.sendall(b"POST /api/v1/services HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9\r\n\r\n{")
        assert connection.recv(100).startswith(b"HTTP/1.1 408")


def test_a_form_is_refused(http):
    assert http.post("/api/v1/services", data=A_TO_D).status_code == 415


def test_event_streams_are_limited_and_a_closed_one_frees_its_place(testbed, monkeypatch):
    def status_of_a_stream():
        with http.stream("GET", "/api/v1/events") as reply:
            return reply.status_code

    monkeypatch.setattr(feed, "MAX_LISTENERS", 2)
    with plain_gateway(testbed) as url, http_client(url) as http:
        with ExitStack() as streams:
            for _ in range(2):
                streams.enter_context(http.stream("GET", "/api/v1/events"))
            eventually(lambda: status_of_a_stream() == 503)
        eventually(lambda: status_of_a_stream() == 200)


def test_a_listener_that_falls_behind_is_dropped_and_others_are_not(monkeypatch):
    async def heard():
        events = feed.Feed(Client)
        slow, quick = events.listen(), events.listen()
        await anext(slow), await anext(quick)
        for number in range(5):
            events._publish(feed.News("message", number))
            assert await anext(quick) == feed.event_frame(number)
        return [frame async for frame in slow]

    monkeypatch.setattr(feed, "MAX_BACKLOG", 3)
    assert asyncio.run(asyncio.wait_for(heard(), 10)) == []


def test_calls_past_the_queue_are_refused_while_the_controller_stalls(testbed, monkeypatch):
    monkeypatch.setattr(controller, "MAX_CONNECTIONS", 1)
    monkeypatch.setattr(controller, "MAX_WAITING", 2)
    with plain_gateway(testbed) as url, http_client(url) as http, ThreadPoolExecutor(8) as pool:
        os.kill(testbed.controller.pid, signal.SIGSTOP)
        try:
            calls = [pool.submit(http.get, "/api/v1/status") for _ in range(8)]
            refused = wait(calls, 20, FIRST_COMPLETED).done.pop().result()
        finally:
            os.kill(testbed.controller.pid, signal.SIGCONT)
        assert (refused.status_code, refused.headers["retry-after"]) == (503, "1")
        assert "already waiting" in refused.json()["message"]
        assert {call.result().status_code for call in calls} == {200, 503}


def test_a_controller_that_refuses_the_gateways_token_is_a_bad_gateway(testbed):
    guarded = Testbed(testbed.network, hosts=False, environment={"TWINLIGHT_TOKEN": "a long secret"})
    with guarded, plain_gateway(guarded) as url, http_client(url) as http:
        reply = http.get("/api/v1/status")
    assert (reply.status_code, reply.json()["code"]) == (502, "unauthorized")


def test_it_will_not_start_off_loopback_without_a_token(testbed):
    with pytest.raises(Invalid, match="needs a token"):
        server.Gateway(lambda: testbed.client, "0.0.0.0:0")


def test_it_will_not_start_with_an_unusable_certificate(testbed, tmp_path):
    with pytest.raises(Invalid, match="cannot use the certificate"):
        server.Gateway(lambda: Client(testbed.controller.rpc), "127.0.0.1:0", cert=tmp_path / "missing.pem")


def test_a_taken_default_port_gives_way_but_a_chosen_one_does_not(testbed, url, monkeypatch):
    taken = url.removeprefix("http://")
    monkeypatch.setattr(server, "DEFAULT_HTTP", taken)
    with serving_testbed(testbed, None) as other, http_client(other) as http:
        assert other != url
        assert http.get("/healthz").status_code == 200
    with pytest.raises(Unavailable, match="cannot listen"), serving_testbed(testbed, taken):
        pass


def test_the_command_serves_tls_asks_for_its_token_and_ends_on_ctrl_c(testbed, tmp_path):
    files = certificates(tmp_path)
    cert, key = files["server.pem"], files["server.key"]
    command = [sys.executable, "-m", "twinlight", "gateway", "--rpc", testbed.controller.rpc]
    command += [
        "--http",
        "127.0.0.1:0",
        "--tls-cert",
        cert,
        "--tls-key",
        key,
        "--allow-host",
        "Proxy.example",
    ]
    environment = {**os.environ, "TWINLIGHT_HTTP_TOKEN": "open:sesame"}
    with ExitStack() as cleanup:
        process = subprocess.Popen(
            command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
        )
        cleanup.enter_context(process)
        cleanup.callback(process.kill)
        url = process.stdout.readline().split()[-1]
        assert url.startswith("https://127.0.0.1:")
        http = cleanup.enter_context(
            http_client(url, verify=ssl.create_default_context(cafile=files["ca.pem"]))
        )
        # An idle httpx connection never answers TLS's goodbye, which the gateway would wait for.
        http.headers["Connection"] = "close"

        for path in ("/", "/metrics", "/healthz", "/openapi.json", "/restconf/data/tapi-common:context"):
            assert http.get(path).status_code == 401
        for wrong in ("Bearer open", "Bearer", "Basic open:sesame", "Digest open:sesame"):
            assert http.get("/healthz", headers={"Authorization": wrong}).headers["www-authenticate"]
        assert http.get("/healthz", auth=("open:sesame", "")).status_code == 401
        assert http.get("/healthz", auth=("anyone", "open:sesame")).status_code == 200
        http.headers["Authorization"] = "Bearer open:sesame"
        assert http.get("/healthz", headers={"Host": "proxy.example"}).status_code == 200

        with http.stream("GET", "/api/v1/events") as events:
            process.send_signal(signal.SIGINT)
            events.read()
        assert (process.wait(10), process.stderr.read()) == (0, "")
