"""Labs that are not the testbed's own: tunnels, clashing dpids, auxiliary connections, an old state."""

import socket
import struct
import subprocess
import sys

import pytest

from tests.end_to_end.lab import NETWORK, passes, until
from tests.ryu_app.bench import network_of
from twinlight import Testbed


def problems(client):
    return " ".join(client.status()["problems"])


@pytest.mark.parametrize("kind", ["gre", "vxlan"])
def test_a_tunnel_is_a_fibre(kind):
    with Testbed(network_of("AB"), hosts=False, network_file=False) as testbed:
        underlay = testbed.directory / "underlay"
        for here, there, node, stream in ((1, 2, "A", "pstream=punix"), (2, 1, "B", "stream=unix")):
            switch, bridge = testbed.switch(node), f"under{here}"
            switch.vsctl(
                *f"add-br {bridge} -- set Bridge {bridge} datapath_type=dummy".split(),
                *f"other_config:hwaddr=02:00:00:00:09:0{here} -- add-port {bridge} wire{here}".split(),
                *f"-- set Interface wire{here} type=dummy options:{stream}:{underlay}".split(),
                *f"-- add-port {node} tunnel -- set Interface tunnel type={kind} ofport_request=9".split(),
                *f"options:remote_ip=192.0.2.{there} options:key=7".split(),
            )
            switch.appctl("netdev-dummy/ip4addr", bridge, f"192.0.2.{here}/24")
            switch.appctl("ovs/route/add", "192.0.2.0/24", bridge)
        testbed.cut("AB")
        until(lambda: [f["a_port"] for f in testbed.client.topology()["fibres"] if f["up"]] == [9])
        assert passes(testbed, testbed.client.create("A", "B", protection="none"))


def test_of_two_switches_with_one_dpid_the_first_is_kept(testbed, client):
    service = client.create("A", "D")
    host = testbed.switch("F")
    with client.subscribe(timeout=15) as events:
        host.vsctl(
            *("add-br", "twin", "--", "set", "Bridge", "twin", "datapath_type=dummy", "protocols=OpenFlow13"),
            *(f"other_config:datapath-id={2:016x}", "other_config:disable-in-band=true"),
            *("--", "set-controller", "twin", *host.targets),
        )
        until(lambda: "switch B has the same dpid (2) as switch twin" in problems(client))
        assert client.status()["ready"] and passes(testbed, service)
        testbed.switch("B").disconnect()
        testbed.switch("B").connect()
        assert [next(events)["type"] for _ in range(2)] == ["node_disconnected", "node_connected"]
    assert client.topology()["nodes"][1]["client_ports"] == [1, 2, 3, 4] and "twin" in problems(client)
    host.vsctl("del-br", "twin")
    until(lambda: not problems(client))


def test_an_auxiliary_connection_evicts_nothing(testbed, client):
    host, port = testbed.controller.openflow.split(":")
    with client.subscribe(timeout=15) as events, socket.create_connection((host, int(port)), 15) as auxiliary:

        def answer(kind, reply_kind, body):
            while True:
                _, found, length, xid = struct.unpack("!BBHI", auxiliary.recv(8, socket.MSG_WAITALL))
                if length > 8:
                    auxiliary.recv(length - 8, socket.MSG_WAITALL)
                if found == kind:
                    return auxiliary.sendall(struct.pack("!BBHI", 4, reply_kind, 8 + len(body), xid) + body)

        answer(0, 0, b"")
        answer(5, 6, struct.pack("!QIBB2xII", 2, 0, 1, 1, 0, 0))
        answer(18, 19, struct.pack("!HH4x", 13, 0))
        # The reply to an echo shows that the controller has read all that went before.
        auxiliary.sendall(struct.pack("!BBHI", 4, 2, 8, 1))
        assert auxiliary.recv(8)[1] == 3
        assert passes(testbed, client.create("A", "D"))
        assert next(events)["type"] == "service_created" and not problems(client)


def test_another_network_on_an_old_state_is_explained_and_one_command_puts_it_right(tmp_path):
    options = {"hosts": False, "network_file": False, "environment": {"TWINLIGHT_STATE_DIR": str(tmp_path)}}
    with Testbed(NETWORK, **options) as testbed:
        testbed.client.create("A", "D", name="old")
    with Testbed(network_of("AC CB BA"), hosts=False, network_file=False) as testbed:
        testbed.controller.kill()
        testbed.controller.environment |= options["environment"]
        testbed.controller.start(wait=False)
        client = testbed.client
        client.wait_ready()
        until(lambda: "leads elsewhere" in problems(client))
        assert "the stored state does not match this network: " in problems(client)
        assert "switch D is not connected" in problems(client)
        command = [sys.executable, "-m", "twinlight", "forget", "--rpc", client.address]
        said = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        assert "dropped services: old" in said and str(tmp_path / "state-copy-1.sqlite") in said
        testbed.wait_ready()
        assert passes(testbed, client.create("A", "B")) and not problems(client)
