"""Request bodies: bounded, well-formed JSON, checked before any route sees them."""

import asyncio
import json
from typing import NoReturn

from starlette.requests import ClientDisconnect, Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from twinlight.gateway.failures import failure

MAX_BODY_BYTES = 256 * 1024
MAX_NESTING = 16
MAX_BODY_SECONDS = 10


class _Refused(Exception):
    def __init__(self, status: int, message: str) -> None:
        self.status = status
        self.message = message


async def _read(request: Request) -> bytes:
    too_large = _Refused(413, f"the body is over {MAX_BODY_BYTES:,} bytes")
    if int(request.headers.get("content-length", 0)) > MAX_BODY_BYTES:
        raise too_large
    body = bytearray()
    try:
        async with asyncio.timeout(MAX_BODY_SECONDS):
            async for chunk in request.stream():
                body += chunk
                if len(body) > MAX_BODY_BYTES:
                    raise too_large
    except (TimeoutError, ClientDisconnect):
        raise _Refused(408, f"the body did not arrive within {MAX_BODY_SECONDS} s") from None
    return bytes(body)


def _no_constant(word: str) -> NoReturn:
    raise ValueError(f"{word} is not a number")


def _unique_keys(pairs: list[tuple[str, object]]) -> dict[str, object]:
    members: dict[str, object] = {}
    for key, value in pairs:
        if key in members:
            raise ValueError(f"the key {key[:60]!r} comes twice")
        members[key] = value
    return members


def _check(body: bytes, content_type: str) -> None:
    media_type = content_type.partition(";")[0].strip().lower()
    if media_type not in ("application/json", "application/yang-data+json"):
        raise _Refused(415, "send the body as JSON, with Content-Type: application/json")
    too_deep = _Refused(400, f"the body is nested more than {MAX_NESTING} deep")
    try:
        level = [json.loads(body, parse_constant=_no_constant, object_pairs_hook=_unique_keys)]
        # JSON can spell half a surrogate pair, which no later stage could encode.
        json.dumps(level, ensure_ascii=False).encode()
    except RecursionError:
        raise too_deep from None
    except UnicodeError:
        raise _Refused(400, "the body is not valid Unicode") from None
    except ValueError as error:
        raise _Refused(400, f"the body is not valid JSON: {error}") from None
    for _ in range(MAX_NESTING):
        level = [
            inner
            for outer in level
            if isinstance(outer, dict | list)
            for inner in (outer.values() if isinstance(outer, dict) else outer)
        ]
    if any(isinstance(value, dict | list) for value in level):
        raise too_deep


class BodyGuard:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        request = Request(scope, receive)
        try:
            if body := await _read(request):
                _check(body, request.headers.get("content-type", ""))
        except _Refused as refusal:
            tag = "malformed-message" if refusal.status == 400 else None
            reply = failure(scope, refusal.status, "invalid", refusal.message, None, tag)
            return await reply(scope, receive, send)
        unread: list[Message] = [{"type": "http.request", "body": body}]

        async def replay() -> Message:
            return unread.pop() if unread else await receive()

        await self._app(scope, replay, send)
