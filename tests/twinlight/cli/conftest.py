import sys
from types import SimpleNamespace

import pytest

from tests.twinlight.cli.test_offline_commands import NETWORK
from twinlight.cli.main import main


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "net.yaml").write_text(NETWORK)

    def twinlight(*arguments):
        monkeypatch.setattr(sys, "argv", ["twinlight", *arguments])
        with pytest.raises(SystemExit) as ended:
            main()
        out, err = capsys.readouterr()
        return SimpleNamespace(code=ended.value.code, out=out, err=err)

    return twinlight
