"""Each folder of `released/` is a state directory that a release wrote, with its network and its last answers.

Never change one: add one for each new format.
"""

import json
import shutil
from pathlib import Path

import pytest

from tests.end_to_end.lab import passes, until
from twinlight import Testbed

RELEASED = sorted(Path(__file__).with_name("released").iterdir())


def kept_of(now, then):
    """Later releases may add keys."""
    if isinstance(then, dict):
        return {key: kept_of(now[key], value) for key, value in then.items()}
    return [kept_of(*pair) for pair in zip(now, then, strict=True)] if isinstance(then, list) else now


@pytest.mark.parametrize("folder", RELEASED, ids=lambda folder: folder.name)
def test_a_released_state_directory_opens_with_all_that_it_held(folder):
    answers = json.loads((folder / "answers.json").read_text())
    with Testbed(folder / "network.yaml", hosts=False) as testbed:
        testbed.controller.kill()
        shutil.copy(folder / "state.sqlite", testbed.controller.state_dir)
        testbed.cut("BD")
        testbed.controller.start()
        client = testbed.client
        assert kept_of(client.list(), answers["services"]) == answers["services"]
        assert kept_of(client.topology(), answers["topology"]) == answers["topology"]
        assert [fibre["name"] for fibre in client.topology()["fibres"] if fibre["drained"]] == ["AD"]
        assert all(passes(testbed, service) for service in client.list() if service["state"] != "down")
        assert {s["protection"] for s in client.list()} == {"dedicated", "shared", "restore", "none"}

        # The failed primary of `reverting` is in no answer, but was kept: with all else cut, it takes over.
        testbed.repair("BD")
        until(lambda: client.get("bare")["state"] == "unprotected")
        testbed.cut("AC")
        testbed.cut("AE")
        until(lambda: client.get("reverting")["primary"]["channels"] == [2, 10])
        assert passes(testbed, "reverting")
