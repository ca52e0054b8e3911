import pytest

from tests.twinlight.gateway.support import (
    MARKUP,
    escaped,
    eventually,
    http_client,
    plain_gateway,
    server_sent,
)
from twinlight import TwinlightError

A_TO_D = {"source": "A", "target": "D"}


def test_reads_equal_those_over_rpc(http, testbed):
    testbed.client.create("A", "D")
    for path, method in [
        ("status",) * 2,
        ("topology",) * 2,
        ("metrics",) * 2,
        ("audit",) * 2,
        ("services", "list"),
    ]:
        assert http.get(f"/api/v1/{path}").json() == testbed.client.call(method)
    assert http.get("/api/v1/layout").json()["B"] == [2, 1]


@pytest.mark.parametrize(
    "name", ["plain", "a/b/", "x/switch", "//", "100% ?#&+", "%2F", "Zürich 東京", "a\nb\n"]
)
def test_a_service_of_any_name_is_created_read_switched_and_deleted(http, testbed, name):
    created = http.post("/api/v1/services", json={**A_TO_D, "name": name})
    path = created.headers["location"]
    assert (created.status_code, path) == (201, f"/api/v1/services/{escaped(name)}")
    assert http.get(path).json() == created.json() == testbed.client.get(name)
    assert http.post(f"{path}/switch", json={"to": "backup"}).json()["active"] == "backup"
    assert http.delete(path).json()["name"] == name
    assert http.get(path).status_code == 404


def test_a_name_of_dots_goes_in_the_query(http, testbed):
    testbed.client.create("A", "D", name="..")
    assert http.delete("/api/v1/services/-", params={"literal": ".."}).json()["name"] == ".."


@pytest.mark.parametrize(
    ("keys", "status", "code"),
    [
        ({"source": "A"}, 400, "invalid"),
        ({**A_TO_D, "algoritm": "ilp"}, 400, "invalid"),
        ({**A_TO_D, "vlan": 5000}, 400, "invalid"),
        ({**A_TO_D, "target": "Nowhere"}, 404, "unknown"),
        ({**A_TO_D, "target": MARKUP}, 409, "no_route"),
        ({**A_TO_D, "target": "C", "name": "taken"}, 409, "conflict"),
    ],
)
def test_errors_have_a_fitting_status_and_the_words_of_rpc(http, testbed, keys, status, code):
    testbed.client.create("A", "D", name="taken")
    with pytest.raises(TwinlightError) as over_rpc:
        testbed.client.call("create", **keys)
    reply = http.post("/api/v1/services", json=keys)
    assert (reply.status_code, reply.json()) == (status, {"code": code, "message": over_rpc.value.message})
    assert len(testbed.client.list()) == 1


def test_unknown_paths_methods_and_queries_are_errors_of_the_same_shape(http):
    replies = [
        http.get("/api/v1/nothing"),
        http.put("/api/v1/status"),
        http.get("/api/v1/audit?tables=maybe"),
    ]
    assert [(r.status_code, r.json()["code"]) for r in replies] == [
        (404, "unknown"),
        (405, "invalid"),
        (400, "invalid"),
    ]


def test_a_blocked_compute_is_an_answer_that_names_the_bridge(http):
    reply = http.post("/api/v1/compute", json={"source": "A", "target": MARKUP})
    assert (reply.status_code, reply.json()["culprits"]["fibres"]) == (200, ['spur "1"'])


def test_drain_undrain_and_reoptimize(http, testbed):
    cheapest = http.post("/api/v1/services", json={**A_TO_D, "name": "s", "protection": "shared"}).json()
    assert cheapest["backup"]["shared"]
    drained = http.post(f"/api/v1/fibres/{escaped('b/d')}/drain").json()
    assert ([move["name"] for move in drained["moves"]], drained["stuck"]) == (["s"], [])
    detour = testbed.client.get("s")["cost"]
    assert http.post(f"/api/v1/fibres/{escaped('b/d')}/undrain").json() == {"fibre": "b/d"}

    dry_run = http.post("/api/v1/reoptimize", json={"dry_run": True}).json()
    assert dry_run["after"]["cost"] < dry_run["before"]["cost"] == detour == testbed.client.get("s")["cost"]
    assert http.post("/api/v1/reoptimize").json()["moves"]
    assert testbed.client.get("s")["cost"] == cheapest["cost"]


def test_audit_finds_and_repairs_a_wrong_table(http, testbed):
    testbed.client.create("A", "D")
    testbed.switch("B").ofctl("del-flows")
    assert [s["node"] for s in http.get("/api/v1/audit").json()["switches"] if not s["equal"]] == ["B"]
    assert http.post("/api/v1/audit", json={"repair": True}).status_code == 200
    assert http.get("/api/v1/audit").json()["ok"]


def test_the_gateway_and_its_event_stream_ride_out_a_controller_restart(http, testbed):
    def next_link():
        return next(data["connected"] for kind, data in events if kind == "controller")

    with http.stream("GET", "/api/v1/events") as reply:
        events = server_sent(reply)
        assert next_link() or next_link()
        testbed.controller.kill()
        assert not next_link()
        for path in ("/api/v1/status", "/healthz"):
            assert (http.get(path).status_code, http.get(path).json()["code"]) == (503, "unavailable")
        assert "twinlight_controller_up 0.0" in http.get("/metrics").text
        assert http.get("/").status_code == 200

        testbed.controller.start()
        assert next_link() or next_link()
        assert http.get("/healthz").status_code == 200
        http.post("/api/v1/services", json={**A_TO_D, "name": "after"}).raise_for_status()
        assert next(data["name"] for _, data in events if data.get("type") == "service_created") == "after"


def test_a_cut_reports_each_services_outage(http, testbed):
    testbed.client.create("A", "D", name="safe", vlan=7)
    testbed.client.create("A", "D", name="bare", vlan=8, protection="none")
    testbed.client.create("C", "D", name="elsewhere", protection="none")
    cut = http.post(f"/api/v1/testbed/fibres/{escaped('b/d')}/cut", params={"service": "bare"}).json()
    bare, safe = cut["traffic"]
    assert cut["affected"] == [bare["name"], safe["name"]] == ["bare", "safe"]
    assert bare["outage"] is None and bare["lost"] > 0
    assert safe["outage"] > 0 and safe["lost"] < safe["sent"]
    assert http.get("/api/v1/testbed").json() == {"available": True, "cut": ["b/d"]}
    assert http.post(f"/api/v1/testbed/fibres/{escaped('b/d')}/repair").json()["cut"] == testbed.cuts == []
    assert http.post("/api/v1/testbed/fibres/nothing/cut").status_code == 404


def test_watched_traffic_stops_when_the_caller_hangs_up(http, testbed):
    def frames_on_the_fibre():
        with testbed.capture("ab") as frames:
            testbed.receive(timeout=0.1)
        return frames

    testbed.client.create("A", "D", name="s")
    with http.stream("GET", "/api/v1/testbed/services/s/traffic") as reply:
        reports = server_sent(reply)
        assert next(report for _, report in reports if report["received"])["strays"] == 0
        eventually(frames_on_the_fibre)
    eventually(lambda: not frames_on_the_fibre())


def test_a_plain_gateway_has_no_testbed_controls(testbed):
    with plain_gateway(testbed) as url, http_client(url) as http:
        assert http.get("/api/v1/testbed").json()["available"] is False
        assert http.post("/api/v1/testbed/fibres/ab/cut").status_code == 404
    assert testbed.cuts == []


def test_a_batch_is_created_whole_or_not_at_all(http, testbed):
    batch = [
        {"source": "A", "target": "D", "vlan": vlan, "avoid": ["duct"] * 30, "protection": "none"}
        for vlan in range(2, 92)
    ]
    refused = http.post(
        "/api/v1/batches", json={"services": [*batch, {"source": "A", "target": MARKUP, "vlan": 99}]}
    )
    assert refused.status_code == 409 and testbed.client.list() == []
    created = http.post("/api/v1/batches", json={"services": batch})
    assert (
        created.status_code == 201 and created.json() == testbed.client.list() and len(created.json()) == 90
    )
