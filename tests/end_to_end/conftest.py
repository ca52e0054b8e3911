import pytest

from tests.end_to_end.lab import NETWORK, RUNTIMES, until
from twinlight import Testbed


@pytest.fixture(scope="module", params=RUNTIMES)
def runtime(request):
    return request.param


@pytest.fixture(scope="module")
def lasting_testbed(runtime):
    with Testbed(NETWORK, controller=runtime, hosts=False) as testbed:
        yield testbed


@pytest.fixture
def testbed(lasting_testbed):
    """One testbed serves a file's tests, and is put back as it was after each."""
    testbed = lasting_testbed
    yield testbed
    testbed.controller.start(wait=False)
    for node in NETWORK.nodes:
        switch = testbed.switch(node.name)
        switch.start()
        switch.limit_flows(None)
        if not switch.attached:
            switch.connect()
    for fibre in testbed.cuts:
        testbed.repair(fibre)
    testbed.wait_ready()
    for service in testbed.client.list():
        testbed.client.delete(service["name"])
    until(lambda: testbed.client.status()["fibres"] == len(NETWORK.fibres))
    testbed.receive(0)
    assert "Traceback" not in testbed.controller.log()


@pytest.fixture
def client(testbed):
    return testbed.client
