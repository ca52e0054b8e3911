import re
import signal
import subprocess
import sys

import pytest

import twinlight
from emulation.testbed.hosts import why_no_hosts

SCRIPT = b"""
create "New York" B --name one
send one
on "New York" ping -c1 -w5 B
cut "New York" B
fibres
repair all
cut nowhere
cut
cut "unclosed
crate A B
\xff\xfe
B \x00
flows B
outage one
quit
"""


@pytest.fixture
def emulate(tmp_path):
    (tmp_path / "ring.csv").write_text("a,b\nNew York,B\nB,C\nC,New York\n")
    return [sys.executable, "-m", "twinlight", "emulate", tmp_path / "ring.csv", "--http", "127.0.0.1:0"]


@pytest.mark.parametrize(
    ("devices", "holding"), [("openflow", "pop_vlan"), ("openroadm", "connection SRG1-PP1")]
)
def test_a_session_with_mistakes_in_it(emulate, devices, holding):
    done = subprocess.run([*emulate, "--devices", devices], input=SCRIPT, capture_output=True)
    output, errors = done.stdout.decode(), done.stderr.decode()
    assert done.returncode == 0, errors
    assert "Web page: http://127.0.0.1:" in output
    assert re.search(r"(\d+) of \1 frames arrived; longest gap", output)
    assert "no hosts" in errors if why_no_hosts() else "1 received" in output
    assert re.search(r"New York +B +cut", output)
    assert holding in output
    assert "frames arrived; outage" in output
    assert "did you mean 'create'" in errors
    assert errors.count("error: ") == 6 + bool(why_no_hosts())


def test_it_runs_on_without_input_until_interrupted(emulate):
    options = {"stdin": subprocess.DEVNULL, "stdout": -1, "text": True}
    with subprocess.Popen([*emulate, "--no-hosts"], **options) as process:
        try:
            output = "".join(process.stdout.readline() for _ in range(5))
            assert "The input has ended" in output
            with twinlight.Client(re.search(r"RPC: +(\S+)", output)[1]) as client:
                assert client.status()["fibres"] == 3
        finally:
            process.send_signal(signal.SIGINT)
    assert process.returncode == 0
