"""A small network with hand-made rules, so that the testbed is tested without the controller."""

from pathlib import Path

from topology.model import Fibre, Network, Node

WEST, MIDDLE, EAST = "São Paulo / a very long name", "middle", "東京 $(true)"
SERVICE = {"source": WEST, "target": EAST}


def line():
    nodes = [Node(WEST, 1), Node(MIDDLE, 0xABCDEF0123456789), Node(EAST, 3)]
    return Network(nodes, [Fibre("left", WEST, MIDDLE), Fibre("right", MIDDLE, EAST)])


def light(testbed):
    """Join client port 1 at both ends: channel 7 on the left fibre, and 9 on the right."""
    left, right = testbed.network.fibres[:2]

    def onto(port, channel):
        return f"set_field:{0x1000 | channel}->vlan_vid,output:{port}"

    def transponder(port, channel):
        return [
            f"in_port=1,actions=push_vlan:0x88a8,{onto(port, channel)}",
            f"in_port={port},dl_vlan={channel},actions=pop_vlan,output:1",
        ]

    rules = {
        WEST: transponder(left.a_port, 7),
        MIDDLE: [
            f"in_port={left.b_port},dl_vlan=7,actions={onto(right.a_port, 9)}",
            f"in_port={right.a_port},dl_vlan=9,actions={onto(left.b_port, 7)}",
        ],
        EAST: transponder(right.b_port, 9),
    }
    for node, lines in rules.items():
        testbed.switch(node).ofctl("del-flows")
        testbed.switch(node).ofctl("add-flows", "-", stdin="\n".join(lines))
        testbed.switch(node).appctl("revalidator/purge")


def port_is_up(testbed, node, port):
    return "LINK_DOWN" not in testbed.switch(node).ofctl("dump-ports-desc", str(port))


def recorded_pids(directory):
    return [int(line.split()[0]) for line in (Path(directory) / "processes").read_text().splitlines()]


def alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False
