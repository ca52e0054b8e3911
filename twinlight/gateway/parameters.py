"""What routes take: names from the path, and bodies checked in the same words as over RPC."""

from functools import partial
from typing import Annotated
from urllib.parse import quote

from fastapi import Depends, Path, Query
from pydantic import BaseModel, BeforeValidator
from starlette.convertors import PathConvertor, register_url_convertor

from topology.validation import validated


class _AnyText(PathConvertor):
    """Starlette's own `path` stops at a line break, and matches nothing at all."""

    regex = "(?s:.+)"


register_url_convertor("text", _AnyText())


async def _name(
    in_path: Annotated[str, Path(alias="name", description="Percent-encoded.")],
    literal: Annotated[
        str | None,
        Query(description="Stands in for the name, if that is `.` or `..`, which no path can hold."),
    ] = None,
) -> str:
    return literal or in_path


NameInPath = Annotated[str, Depends(_name)]


def in_path(name: str) -> str:
    return f"-?literal={name}" if name in (".", "..") else quote(name, safe="")


def checked(schema: type[BaseModel]) -> BeforeValidator:
    return BeforeValidator(partial(validated, schema))
