"""Turns a client's bytes into calls, within the limits, and replies into bytes."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import msgpack

from ryu_app.northbound.protocol import (
    MAX_MESSAGE_BYTES,
    MAX_NESTING,
    MAX_VALUES,
    NOTIFICATION,
    REQUEST,
    RESPONSE,
)
from topology.errors import Invalid, TwinlightError

_LONG_LIST = 32


class Request(NamedTuple):
    """`fault` says why it cannot be served. A notification has no `number`, and gets no reply."""

    number: int | None
    method: str = ""
    params: Any = None
    fault: Invalid | None = None


class Reader:
    """`feed` raises Invalid when the stream cannot be followed, or a message has no id to answer to."""

    def __init__(self) -> None:
        self._unpacker = msgpack.Unpacker(
            max_buffer_size=2 * MAX_MESSAGE_BYTES,
            max_array_len=MAX_VALUES,
            max_map_len=MAX_VALUES,
            strict_map_key=False,
            unicode_errors="replace",
            # Ryu's own RPC library, and other old ones, send text as bytes.
            object_pairs_hook=lambda pairs: {str(_text(key)): _text(value) for key, value in pairs},
            list_hook=lambda items: [_text(item) for item in items],
        )
        self._fed = self._message_start = 0

    def feed(self, data: bytes) -> Iterator[Request]:
        self._fed += len(data)
        try:
            self._unpacker.feed(data)
            for message in self._unpacker:
                size, self._message_start = self._unpacker.tell() - self._message_start, self._unpacker.tell()
                yield _request(message, size)
        except msgpack.StackError:
            raise _too_deep() from None
        except (ValueError, msgpack.UnpackException) as error:
            raise Invalid(f"this is not msgpack, or is past the limits on size: {error!r}") from None
        if self._fed - self._message_start > MAX_MESSAGE_BYTES:
            raise _too_large()


def response(number: int | None, result: Any, error: TwinlightError | None) -> Iterator[bytes]:
    """In pieces, so that the sender can let other threads run while it packs a long list."""
    fault = {"code": error.code, "message": error.message} if error else None
    packer = msgpack.Packer()
    yield packer.pack_array_header(4) + b"".join(map(packer.pack, (RESPONSE, number, fault)))
    yield from _pieces(packer, result)


def _pieces(packer: msgpack.Packer, value: Any) -> Iterator[bytes]:
    if _is_long(value):
        yield packer.pack_array_header(len(value))
        yield from map(packer.pack, value)
    elif isinstance(value, dict) and any(map(_is_long, value.values())):
        yield packer.pack_map_header(len(value))
        for key, part in value.items():
            yield packer.pack(key)
            yield from _pieces(packer, part)
    else:
        yield packer.pack(value)


def _is_long(value: Any) -> bool:
    return isinstance(value, list) and len(value) > _LONG_LIST


def _text(value: Any) -> Any:
    return value.decode(errors="replace") if isinstance(value, bytes) else value


def _request(message: Any, size: int) -> Request:
    shape = "a request is [0, id, method, params], and a notification [2, method, params]"
    if not (isinstance(message, list) and len(message) > 1):
        raise Invalid(shape)
    if message[0] == NOTIFICATION:
        number, call = None, message[1:]
    elif message[0] == REQUEST and type(message[1]) is int:
        number, call = message[1], message[2:]
    else:
        raise Invalid(shape)
    if size > MAX_MESSAGE_BYTES:
        return Request(number, fault=_too_large())
    if len(call) != 2 or not isinstance(call[0], str):
        return Request(number, fault=Invalid(f"{shape}, where the method is text"))
    method, params = call
    if not isinstance(params, list) or len(params) > 1 or (params and not isinstance(params[0], dict)):
        return Request(number, fault=Invalid("params must be a list that is empty or holds one map"))
    return Request(number, method, params[0] if params else {}, _fault_in_shape(message))


def _fault_in_shape(message: list[Any]) -> Invalid | None:
    level, count = message, 0
    for _ in range(MAX_NESTING):
        if (count := count + len(level)) > MAX_VALUES:
            return Invalid(f"a message may hold at most {MAX_VALUES:,} values")
        nested = [part for part in level if isinstance(part, list | dict)]
        if not nested:
            return None
        level = [item for part in nested for item in (part.values() if isinstance(part, dict) else part)]
    return _too_deep()


def _too_large() -> Invalid:
    return Invalid(f"a message may have at most {MAX_MESSAGE_BYTES:,} bytes")


def _too_deep() -> Invalid:
    return Invalid(f"a message may be nested at most {MAX_NESTING} deep")
