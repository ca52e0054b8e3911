"""RESTCONF's errors: RFC 8040, section 7."""

from collections.abc import Mapping

from fastapi.responses import JSONResponse
from starlette.types import Scope

from topology.errors import TwinlightError
from twinlight.gateway.restconf.dialect import dialect_of

_TAGS = {
    401: "access-denied",
    403: "access-denied",
    405: "operation-not-supported",
    408: "malformed-message",
    409: "resource-denied",
    413: "too-big",
    501: "operation-not-supported",
    502: "operation-failed",
    503: "operation-failed",
}
_OF_THE_PROTOCOL = (401, 403, 405, 406, 408, 413, 415, 501)


class Refusal(TwinlightError):
    """An error with a status or a tag that Twinlight's code does not give."""

    def __init__(
        self, status: int, code: str, message: str, tag: str | None = None, allow: str | None = None
    ) -> None:
        super().__init__(message)
        self.code, self.status, self.tag, self.allow = code, status, tag, allow


def is_restconf(scope: Scope) -> bool:
    return bool(scope["path"].startswith("/restconf"))


def errors_reply(
    scope: Scope, status: int, code: str, message: str, headers: Mapping[str, str] | None, tag: str | None
) -> JSONResponse:
    dialect = dialect_of(scope)
    plain_tag = "in-use" if code == "conflict" else _TAGS.get(status, "invalid-value")
    kind = (
        "rpc" if tag == "malformed-message" else "protocol" if status in _OF_THE_PROTOCOL else "application"
    )
    error = {
        "error-type": kind if dialect.standard else "application",
        "error-tag": tag if tag and dialect.standard else plain_tag,
        "error-app-tag": code,
        "error-message": dialect.text(message),
    }
    return JSONResponse({"ietf-restconf:errors": {"error": [error]}}, status, headers, dialect.media_type)
