from tests.end_to_end.lab import assert_lossless, in_state, until
from tests.ryu_app.bench import OPTICS, THREE_ROUTES, network_of
from twinlight import Testbed


def test_frames_cross_regenerated_blocks_through_packing_a_restart_and_a_cut():
    network = network_of(THREE_ROUTES, OPTICS, km=100, channels=16, converters=3, conversion_cost=5)
    with Testbed(network, hosts=False) as testbed:
        client = testbed.client
        first, service = (client.create("A", "D", name=name, gbps=200) for name in ("first", "s"))
        assert service["primary"]["channels"] == [5, 5, 3]
        with testbed.stream(service) as stream:
            client.delete(first["name"])
            assert client.reoptimize("spectrum")["moves"]
            assert client.get("s")["primary"]["channels"] == [1, 1, 1]
            testbed.controller.kill()
            testbed.controller.start()
            assert_lossless(stream)
        assert testbed.measure_outage(service, "BC").strays == 0
        until(in_state(client, "s", "protected", "backup"))
        assert client.audit()["ok"]
