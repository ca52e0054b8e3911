import pytest

from topology.errors import Invalid
from topology.formats import load_network


@pytest.fixture
def load(tmp_path):
    """Loads text or bytes from a file whose name says nothing of its format."""

    def loaded(content, **overrides):
        path = tmp_path / "sample"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_network(path, **overrides)

    return loaded


@pytest.fixture
def refusal(load, tmp_path):
    """The message with which the content is refused, after the file's name."""

    def message(content):
        with pytest.raises(Invalid) as raised:
            load(content)
        name, _, rest = raised.value.message.partition(": ")
        assert name == str(tmp_path / "sample")
        return rest

    return message
