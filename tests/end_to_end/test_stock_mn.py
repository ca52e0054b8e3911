import os
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.skipif(os.geteuid() != 0, reason="mn needs root")
def test_stock_mn_and_ryu_manager_work_with_no_settings(tmp_path):
    places = ["OVS_RUNDIR", "OVS_DBDIR", "OVS_LOGDIR", "OVS_SYSCONFDIR", "XDG_STATE_HOME", "HOME"]
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"], "/usr/sbin"])
    isolated = ["unshare", "--net", "--pid", "--fork", "--kill-child", "--mount-proc"]
    run = subprocess.run(
        [*isolated, "bash", Path(__file__).with_name("stock_mn.sh")],
        env=os.environ | dict.fromkeys(places, str(tmp_path)) | {"PATH": path},
        cwd=tmp_path,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=120,
    )
    assert run.stdout.count(" 1 received") == 2, run.stdout
    listening = {line.split()[3] for line in (tmp_path / "listening").read_text().splitlines()}
    switches_own = {f"0.0.0.0:{port}" for port in range(6654, 6663)}
    assert listening - switches_own == {f"127.0.0.1:{port}" for port in (6633, 6653, 6680)}
    assert (tmp_path / "twinlight" / "state.sqlite").exists()
