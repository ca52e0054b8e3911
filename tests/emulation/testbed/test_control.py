import socket

import pytest

from emulation.testbed import Testbed
from tests.emulation.testbed.rigs import EAST, MIDDLE, SERVICE, WEST, alive, light, line
from topology.errors import Unavailable
from topology.model import Network


def test_switches_dial_an_outside_controller_and_keep_their_tables_without_it():
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(10)
        address = f"127.0.0.1:{server.getsockname()[1]}"
        with Testbed(line(), controller=address, hosts=False) as testbed:
            for _ in range(3):
                with server.accept()[0] as connection:
                    assert connection.recv(8)[1] == 0  # an OpenFlow hello
            light(testbed)
            before = testbed.switch(MIDDLE).tables()
            testbed.switch(MIDDLE).disconnect()
            testbed.switch(MIDDLE).connect()
            assert testbed.switch(MIDDLE).tables() == before
            assert len(before.flows) == 2


@pytest.mark.parametrize("runtime", ["ryu", "os-ken"])
def test_a_killed_controller_returns_with_its_state_and_traffic_never_stops(runtime, monkeypatch):
    monkeypatch.setenv("TWINLIGHT_NETWORK", "another-controller's.yaml")
    with Testbed(line(), controller=runtime, hosts=False) as testbed:
        service = testbed.client.create(WEST, EAST, protection="none")
        assert service["primary"]["fibres"] == ["left", "right"]
        with testbed.stream(SERVICE, rate=100) as stream:
            assert stream.flows()
            stream.reset()
            first = testbed.controller.pid
            testbed.controller.kill()
            assert not alive(first)
            testbed.controller.start()
            assert [found["name"] for found in testbed.client.list()] == [service["name"]]
        assert stream.report().lost == 0


def test_a_controller_that_cannot_start_shows_its_log():
    network = Network(line().nodes[:1], [])
    with pytest.raises(Unavailable, match="no-such-option"):
        Testbed(network, hosts=False, arguments=["--no-such-option"]).start()
