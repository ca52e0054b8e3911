import pytest
from hypothesis import given
from hypothesis import strategies as st

from ryu_app.base.netconf import LARGEST_MESSAGE, Framing, Garbled, parsed


def framing_that(is_chunked):
    framing = Framing()
    framing.chunked = is_chunked
    return framing


@given(st.lists(st.text("<]>\n#1", min_size=1).map(str.encode), max_size=4), st.integers(1, 9), st.booleans())
def test_messages_come_out_whole_however_the_bytes_arrive(messages, size, is_chunked):
    messages = [each for each in messages if is_chunked or b"]]>" not in each]
    framing, taken = framing_that(is_chunked), []
    data = b"".join(map(framing.framed, messages))
    for start in range(0, len(data), size):
        framing.feed(data[start : start + size])
        taken += iter(framing.take, None)
    assert taken == messages


@pytest.mark.parametrize("data", [b"<rpc/>", b"\n#0\n", b"\n#x\n", b"\n#12345678901\n"])
def test_a_wrong_chunk_header_is_refused(data):
    (framing := framing_that(is_chunked=True)).feed(data)
    with pytest.raises(Garbled, match="header"):
        framing.take()


def test_an_endless_message_is_refused():
    with pytest.raises(Garbled, match="32 MiB"):
        Framing().feed(bytes(LARGEST_MESSAGE + 1))


@pytest.mark.parametrize(
    "text", [b"<a>", b'<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', b"<a>" * 300 + b"</a>" * 300]
)
def test_broken_xml_entities_and_deep_nesting_are_refused(text):
    with pytest.raises(Garbled):
        parsed(text)
