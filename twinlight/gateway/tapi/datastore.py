"""Reads any resource under /restconf/data, asking the controller for no more than it takes."""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from urllib.parse import quote, unquote

import orjson
from anyio import CapacityLimiter, to_thread

from topology.errors import Unknown
from twinlight.gateway.controller import Controller
from twinlight.gateway.restconf.dialect import PLAIN, STANDARD, Dialect, Json
from twinlight.gateway.restconf.tree import Found, Query, find, local, trimmed
from twinlight.gateway.tapi.connections import Connections
from twinlight.gateway.tapi.context import CONNECTIVITY, CONTEXT, SCHEMA, about_the_server, context_of
from twinlight.gateway.tapi.services import Services

_SERVICE, _POINT = "connectivity-service", "service-interface-point"


def service_in(segments: list[str]) -> str | None:
    """What follows `connectivity-service=`, still percent-encoded, if the path leads there."""
    if len(segments) > 2 and list(map(unquote, segments[:2])) == [CONTEXT, CONNECTIVITY]:
        name, has_key, key = "/".join(segments[2:]).partition("=")
        return key if has_key and local(unquote(name)) == _SERVICE else None
    return None


@contextmanager
def _without_collecting() -> Iterator[None]:
    """A context is a few hundred thousand objects with no cycles, which the collector would go over again and again."""
    gc.disable()
    try:
        yield
    finally:
        gc.enable()


class Datastore:
    def __init__(self, controller: Controller, services: Services) -> None:
        self._call, self._services = controller.call, services
        self._connections = {dialect: Connections(dialect) for dialect in (STANDARD, PLAIN)}
        # A large context takes tens of megabytes to build, and two at once are no quicker.
        self._building = CapacityLimiter(1)

    async def read(self, segments: list[str], query: Query, dialect: Dialect, stream: str) -> bytes:
        names = [local(unquote(segment.partition("=")[0])) for segment in segments]
        context: Callable[[], Json] = dict
        if (key := service_in(segments)) is not None or (names[2:] == [_SERVICE]):
            segments, context = await self._of_services(segments, key, dialect)
        elif names[:1] in ([], ["context"]):
            topology = await self._call("topology")
            needs_services = not names[1:] or names[1] != _POINT
            services = await self._call("list") if needs_services else []
            context = partial(context_of, topology, services, dialect, stream, self._connections[dialect])

        @_without_collecting()
        def built() -> bytes:
            whole = Found("ietf-restconf", "data", {CONTEXT: context(), **about_the_server(stream)})
            found = find(whole, segments, SCHEMA)
            value = trimmed(found, query, SCHEMA)
            # RFC 8040 wraps a single point in a list; ONOS looks for its members at the top.
            is_point = names == ["context", _POINT] and "=" in segments[1]
            bare = value[0] if is_point and not dialect.standard else {}
            return orjson.dumps({f"{found.module}:{found.name}": value, **bare})

        return await to_thread.run_sync(built, limiter=self._building)

    async def _of_services(
        self, segments: list[str], key: str | None, dialect: Dialect
    ) -> tuple[list[str], Callable[[], Json]]:
        if key is None:
            services = await self._call("list")
        else:
            try:
                services, below = [await self._services.find(unquote(key))], []
            except Unknown:
                # A name's slashes need not be encoded, so only now can they be taken for the path's.
                if "/" not in key:
                    raise
                key, *below = key.split("/")
                services = [await self._services.find(unquote(key))]
            segments = [*segments[:2], f"{_SERVICE}=", *below]
        described = await self._services.described(services, dialect)
        if key is not None:
            segments[2] += quote(described[0]["uuid"], safe="")
        return segments, lambda: {CONNECTIVITY: {_SERVICE: described}}
