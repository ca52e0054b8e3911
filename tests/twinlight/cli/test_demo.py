import json
import signal
import subprocess
import sys
import urllib.request

import pytest

from emulation.testbed import Testbed
from topology.errors import Unavailable
from twinlight.cli import demo as command

DEMO = [sys.executable, "-m", "twinlight", "demo"]
RING_WITH_A_TAIL = "a,b\nA,B\nB,C\nC,D\nD,A\nD,tail\nfar,away\n"


def demo(*arguments):
    return subprocess.run([*DEMO, *map(str, arguments)], capture_output=True, text=True)


@pytest.fixture
def ring(tmp_path):
    (tmp_path / "ring.csv").write_text(RING_WITH_A_TAIL)
    return tmp_path / "ring.csv"


def test_the_demo_converts_cuts_and_recovers_under_ryu_manager():
    done = demo()
    assert done.returncode == 0, done.stderr
    for words in ("under ryu-manager", "primary", "backup", "Outage: ", "now takes the backup"):
        assert words in done.stdout
    assert "conversions  none" not in done.stdout


def test_only_roadms_need_their_extra(ring, tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text("import sys; sys.modules.update(asyncssh=None, lxml=None)")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=":")
    plain, roadms = demo(ring, "--no-hosts"), demo(ring, "--devices", "openroadm")
    assert plain.returncode == 0, plain.stderr
    assert roadms.returncode == 1 and "pip install asyncssh lxml" in roadms.stderr


def test_on_roadms_it_shows_the_regenerator():
    done = demo("--devices", "openroadm")
    assert done.returncode == 0, done.stderr
    for words in ("emulated OpenROADM", "dropped to a regenerator", "SRG2-PP1-TXRX", "Outage: "):
        assert words in done.stdout


def test_a_zoo_file_with_bridges_on_os_ken(topologies):
    done = demo(topologies / "gml" / "Arpanet19728.gml", "--json", "--runtime", "os-ken", "--no-hosts")
    assert done.returncode == 0, done.stderr
    result = json.loads(done.stdout)
    assert result["cut"] in result["service"]["primary"]["fibres"]
    assert (result["runtime"], result["active"]) == ("os-ken", "backup")
    assert result["lost"] < result["sent"]


def test_with_a_standby_a_shared_service_survives_the_active_controller_and_then_a_cut(ring):
    done = demo(ring, "--standby", "--json", "--no-hosts")
    assert done.returncode == 0, done.stderr
    result = json.loads(done.stdout)
    assert (result["service"]["protection"], result["active"]) == ("shared", "backup")
    assert result["takeover_ms"] > 0 and result["takeover_sent"] > result["takeover_lost"] == 0


def test_stay_serves_the_page_until_it_is_told_to_stop(ring):
    with subprocess.Popen([*DEMO, ring, "--stay", "--json", "--http", "127.0.0.1:0"], stdout=-1) as process:
        try:
            result = json.loads(process.stdout.readline())
            with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(result["url"]) as page:
                assert b"Twinlight" in page.read()
        finally:
            process.send_signal(signal.SIGTERM)
    assert process.returncode == 128 + signal.SIGTERM
    assert {result["service"]["source"], result["service"]["target"]} <= set("ABCD")


def test_it_fails_if_traffic_does_not_come_back(ring, monkeypatch):
    cut = Testbed.cut
    measure = Testbed.measure_outage

    def cut_everything(testbed, _fibre, **_):
        for fibre in testbed.network.fibres:
            cut(testbed, fibre.name)

    monkeypatch.setattr(Testbed, "cut", cut_everything)
    monkeypatch.setattr(Testbed, "measure_outage", lambda *given, **keys: measure(*given, **keys, timeout=1))
    with pytest.raises(Unavailable, match="did not come back"):
        command.demo(str(ring), hosts=False)


def test_a_tree_is_refused_before_anything_starts(tmp_path):
    (tmp_path / "tree.csv").write_text("a,b\nA,B\nB,C\n")
    done = demo(tmp_path / "tree.csv")
    assert (done.returncode, done.stdout) == (1, "")
    assert "two disjoint routes" in done.stderr
