"""Each orchestrator's calls, in the order of its driver's source, with real frames."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.twinlight.gateway.tapi import (
    CONNECTIVITY,
    CONTEXT,
    LAYER,
    SERVICES,
    SPEC,
    YANG,
    capacity,
    spectrum,
)

WAYS = [("A:2", "D:3"), ("D:3", "A:2")]


def flowing(testbed, *expected):
    """There, and back. Each frame is sent by itself, so none goes by a service's own idea of its directions."""
    for (source, target), flows in zip(WAYS, expected, strict=True):
        ends = {
            "source": source[0],
            "source_port": int(source[2]),
            "target": target[0],
            "target_port": int(target[2]),
        }
        with testbed.stream(ends, both_ways=False) as stream:
            assert stream.flows(timeout=5 if flows else 0.3) == flows, (source, target)


@pytest.mark.parametrize("ways", [WAYS, WAYS[:1]], ids=["two one-way", "bidirectional"])
def test_osm(http, testbed, service, ways):
    assert http.get(CONTEXT).status_code == 200
    points = http.get(f"{CONTEXT}/service-interface-point").json()["tapi-common:service-interface-point"]
    assert {point["supported-layer-protocol-qualifier"][0] for point in points} == {
        LAYER["layer-protocol-qualifier"]
    }
    direction = {"connectivity-direction": "UNIDIRECTIONAL" if ways[1:] else "BIDIRECTIONAL"}
    orders = [service(direction | capacity(1, "GBPS"), ends) for ends in ways]
    for order in orders:
        assert http.post(CONNECTIVITY, json={SERVICES: [order]}).status_code == 201
    listed = http.get(f"{CONNECTIVITY}/connectivity-service").json()[SERVICES]
    assert [each["uuid"] for each in listed] == [order["uuid"] for order in orders]
    flowing(testbed, True, True)
    testbed.cut("ab")
    flowing(testbed, True, True)
    for order in orders:
        body = {"tapi-connectivity:input": {"uuid": order["uuid"]}}
        reply = http.post("/restconf/operations/tapi-connectivity:delete-connectivity-service", json=body)
        assert reply.status_code == 204
    flowing(testbed, False, False)


@pytest.mark.parametrize("media_channel", [False, True])
def test_teraflowsdn(http, testbed, context, service, media_channel):
    assert {point["direction"] for point in context["service-interface-point"]} == {"BIDIRECTIONAL"}
    keys = {"connectivity-direction": "UNIDIRECTIONAL", **capacity("50", "GHz")}
    orders = [service({"connectivity-constraint": keys}, ends) for ends in WAYS]
    if media_channel:
        keys |= {**LAYER, "include-link": [], "route-objective-function": "10000"}
        way = {"direction": "UNIDIRECTIONAL"}
        orders = [service(keys, ends, (way | spectrum("193275000", "193325000"), way)) for ends in WAYS]
    for order in orders:
        reply = http.post(CONNECTIVITY, json={SERVICES: [order]}, headers=YANG if media_channel else {})
        assert reply.status_code == 201
    paths = [each[role] for each in testbed.client.list() for role in ("primary", "backup")]
    assert ({channel for path in paths for channel in path["channels"]} == {40}) == media_channel

    listed = http.get(CONTEXT).json()["tapi-common:context"]["tapi-connectivity:connectivity-context"]
    for order, each in zip(orders, listed["connectivity-service"], strict=True):
        assert each["connectivity-constraint"]["requested-capacity"] == {
            "total-size": {"value": 50, "unit": "GHz"}
        }
        assert [end["local-id"] for end in each["end-point"]] == [
            end["local-id"] for end in order["end-point"]
        ]
    flowing(testbed, True, True)
    for order, left in zip(orders, [(False, True), (False, False)], strict=True):
        assert http.delete(f"{CONNECTIVITY}/connectivity-service={order['uuid']}").status_code == 204
        flowing(testbed, *left)


@pytest.mark.parametrize("at_once", [False, True])
def test_onos(http, testbed, uuids, service, at_once):
    http.headers["Accept"] = "application/json"
    assert http.get(f"{CONTEXT}/service-interface-point={uuids['A:2']}").json()[SPEC]["mc-pool"]
    keys = {"service-layer": "PHOTONIC_MEDIA", "service-type": "POINT_TO_POINT_CONNECTIVITY"}
    orders = [service(keys, ends, ({"local-id": "1"}, {"local-id": "2"})) for ends in WAYS]

    def post(order):
        return http.post(f"{CONNECTIVITY}/", json={SERVICES: [order]}).status_code

    if not at_once:
        assert post(orders[0]) == 201
        flowing(testbed, True, True)
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(post, orders)) == [201, 201]
    assert (list(map(post, orders)), post(service(keys))) == ([201, 201], 409)
    listed = http.get(f"{CONNECTIVITY}/").json()["tapi-connectivity:connectivity-context"][
        "connectivity-service"
    ]
    assert {each["uuid"]: each["connectivity-direction"] for each in listed} == {
        order["uuid"]: "UNIDIRECTIONAL" for order in orders
    }
    testbed.cut("ab")
    flowing(testbed, True, True)
    for order, left in zip(orders, [(False, True), (False, False)], strict=True):
        assert http.delete(f"{CONNECTIVITY}/connectivity-service={order['uuid']}").status_code == 204
        flowing(testbed, *left)


@pytest.mark.parametrize(
    ("ends", "cause"),
    [
        ((spectrum(193_300_000, 193_350_000), {}), "with edges at 191325000 MHz and every 50 GHz"),
        ((spectrum(100, 200), {}), "outside the band"),
        ((spectrum(193_325_000, 193_275_000), {}), "must be above"),
        ((spectrum(193_275_000, 193_325_000), spectrum(193_325_000, 193_375_000)), "different spectrum"),
    ],
)
def test_a_spectrum_that_cannot_be_had_is_refused(http, service, ends, cause):
    reply = http.post(CONNECTIVITY, json={SERVICES: [service(end_keys=ends)]})
    assert reply.status_code == 400 and cause in reply.text
