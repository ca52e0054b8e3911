"""Users' own algorithms and plans, on a live controller."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from tests.end_to_end.lab import NETWORK, in_state, passes, until
from tests.topology.routing.test_own import EXAMPLE
from topology.errors import Invalid, Unavailable
from topology.formats import load_network
from twinlight import Testbed

UNRULY = """
import os, pathlib
pathlib.Path(__file__).with_suffix(".pid").write_text(str(os.getpid()))
def hangs(view):
    while True:
        pass
def crashes(view):
    os._exit(1)
def cheats(view):
    return view.routes(1) * 2
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("algorithms")
    (folder / "unruly.py").write_text(UNRULY)
    return folder


@pytest.fixture(scope="module")
def lasting_testbed(runtime, folder):
    algorithms = [EXAMPLE, *(f"{folder}/unruly.py:{name}" for name in ("hangs", "crashes", "cheats"))]
    environment = {"TWINLIGHT_ALGORITHMS": ", ".join(algorithms), "TWINLIGHT_TIME_LIMIT": "3"}
    with Testbed(NETWORK, controller=runtime, hosts=False, environment=environment) as testbed:
        yield testbed


def test_the_example_carries_frames_through_a_cut(testbed, client):
    client.create("A", "D", protection="none", algorithm="compact", avoid=["B", "F"])
    service = client.create("A", "D", name="s", algorithm="least_loaded")
    assert ("".join(service["primary"]["nodes"]), "".join(service["backup"]["nodes"])) == ("ABCD", "AFD")
    report = testbed.measure_outage(service, "BC")
    assert report.strays == 0 and report.received > report.lost and passes(testbed, service)
    until(in_state(client, "s", "protected", "backup"))


def test_one_that_hangs_crashes_or_cheats_fails_only_its_own_request(testbed, client, folder):
    asked = {"source": "A", "target": "D"}
    names = ("hangs", "crashes", "cheats", "least_loaded")
    with client.subscribe(timeout=30) as events:
        hung, crashed, cheated, *served = client.pipeline(
            [("create", {**asked, "name": name, "algorithm": name}) for name in (*names, "optimal")]
        )
        assert [next(events)["name"] for _ in served] == ["optimal", "least_loaded"]
    assert isinstance(hung, Unavailable) and "time limit of 3 s" in hung.message
    assert isinstance(crashed, Unavailable) and "died" in crashed.message
    assert isinstance(cheated, Invalid) and "both paths use fibre 'AB'" in cheated.message
    assert all(passes(testbed, service) for service in served)
    assert int((folder / "unruly.pid").read_text()) != testbed.controller.pid
    assert client.status()["algorithms"][-4:] == ["least_loaded", "hangs", "crashes", "cheats"]


def test_a_request_loads_no_code(client, tmp_path):
    (tmp_path / "guest.py").write_text("open(__file__ + '.ran', 'w')\ndef f(view): pass")
    for method in ("compute", "create"):
        with pytest.raises(Invalid, match="a request cannot load code"):
            client.call(method, source="A", target="D", algorithm=f"{tmp_path}/guest.py:f")
    assert [path.name for path in tmp_path.iterdir()] == ["guest.py"]


def test_a_plan_is_created_round_what_is_there_on_its_own_paths():
    options = ["--optics", "deeprmsa", "--channels", "320"]
    with Testbed(load_network("nobel-us", optics="deeprmsa", channels=320), hosts=False) as testbed:
        client = testbed.client
        earlier = client.create("Seattle", "Princeton", vlan=2)
        client.drain("Boulder-Houston")
        command = [sys.executable, "-m", "twinlight", "plan", "nobel-us", *options, "--create", "--json"]
        run = subprocess.run(
            [*command, "--rpc", client.address], capture_output=True, text=True, cwd=Path(__file__).parents[2]
        )
        assert run.returncode == 0, run.stderr
        planned = {each["name"]: each for each in json.loads(run.stdout)["services"] if "primary" in each}
        live = {service["name"]: service for service in client.list()}
        assert len(planned) > 60 and live.keys() == {earlier["name"], *planned}
        for name, service in planned.items():
            for role in ("primary", "backup"):
                assert all(service[role][key] == live[name][role][key] for key in ("fibres", "segments"))
                assert "Boulder-Houston" not in service[role]["fibres"]
        assert (
            all(passes(testbed, service) for service in list(planned.values())[::20]) and client.audit()["ok"]
        )
        again = subprocess.run([*command, "--rpc", client.address], capture_output=True, text=True)
        assert again.returncode == 1 and "already has" in again.stderr and len(client.list()) == len(live)
