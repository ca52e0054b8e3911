from tests.end_to_end.lab import NETWORK, passes, until
from twinlight import Testbed


def fibres(client):
    return {fibre["name"]: fibre["up"] for fibre in client.topology()["fibres"]}


def test_with_no_file_parts_come_and_go_while_it_runs(runtime):
    with Testbed(NETWORK, controller=runtime, hosts=False, network_file=False) as testbed:
        client = testbed.client
        assert [node["name"] for node in client.topology()["nodes"]] == list("ABCDEF")
        testbed.add_node("G")
        for name in ("one", "two"):
            testbed.add_fibre("A", "G", name)
        until(lambda: {"A-G", "A-G#2"} <= fibres(client).keys())
        service = client.create("A", "G")
        assert (service["cost"], service["primary"]["nodes"], service["backup"]["nodes"]) == (
            2,
            *[["A", "G"]] * 2,
        )
        assert passes(testbed, service)
        testbed.remove_fibre("one")
        until(lambda: client.get(service["name"])["state"] == "unprotected")
        assert passes(testbed, service)
        client.delete(service["name"])
        testbed.remove_node("G")
        until(lambda: len(fibres(client)) == len(NETWORK.fibres))
        until(lambda: client.status()["nodes"] == 6)


def test_status_says_how_the_file_and_discovery_disagree(testbed, client):
    assert client.status()["differences"] == []
    testbed.add_fibre("B", "E", "extra")
    testbed.switch("F").disconnect()
    until(lambda: len(client.status()["differences"]) == 2)
    assert client.status()["differences"] == [
        "node F (dpid 6) is in the file, but its switch is not connected",
        "fibre B-E (B port 7 to E port 7) was discovered, but is not in the file",
    ]
    testbed.remove_fibre("extra")


def test_hosts_that_replay_each_others_probes_invent_no_fibre(testbed, client):
    heard = {}
    until(
        lambda: (
            heard.update({f[:2]: f.data for f in testbed.receive(0, probes=True)})
            or {("A", 1), ("D", 1)} <= heard.keys()
        )
    )
    with client.subscribe(timeout=15) as events:
        for _ in range(2):
            testbed.send("A", heard["D", 1])
            testbed.send("D", heard["A", 1])
            testbed.send("D", heard["A", 1][:-1] + b"?")
        assert passes(testbed, client.create("A", "D", source_port=2, target_port=2))
        assert next(events)["type"] == "service_created"
    assert len(fibres(client)) == len(NETWORK.fibres)


def test_it_works_beside_ryus_own_discovery():
    others = ["--observe-links", "ryu.topology.switches"]
    with Testbed(NETWORK, controller="ryu", hosts=False, arguments=others) as testbed:
        service = testbed.client.create("A", "D")
        assert testbed.measure_outage(service, "BC").strays == 0
        assert testbed.client.audit()["switches"][0]["equal"]
        assert any("0x88cc" in flow for flow in testbed.switch("A").tables().flows)
