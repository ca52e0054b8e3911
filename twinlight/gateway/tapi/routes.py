"""T-API's RESTCONF paths."""

from typing import Annotated, Any
from urllib.parse import quote

from fastapi import APIRouter, Depends, Request, Response
from fastapi.responses import JSONResponse

from topology.errors import Invalid, Unknown
from twinlight.gateway.controller import Controller
from twinlight.gateway.parameters import NameInPath, checked
from twinlight.gateway.tapi import context
from twinlight.gateway.tapi.schema import Posting
from twinlight.gateway.tapi.translation import Translator

_ROOT = "/restconf/data/tapi-common:context"
_TOPOLOGY = "/tapi-topology:topology-context"
_CONNECTIVITY = "/tapi-connectivity:connectivity-context"
_SERVICE = f"{_CONNECTIVITY}/connectivity-service"
_YANG_JSON = "application/yang-data+json"


async def _no_query(request: Request) -> None:
    if unsupported := sorted(request.query_params.keys() - {"literal"}):
        raise Invalid(f"the query parameter {unsupported[0][:60]!r} is not supported")


def _reply(request: Request, body: context.Json, status: int = 200) -> Response:
    asked_for_yang = _YANG_JSON in request.headers.get("accept", "")
    return JSONResponse(body, status, media_type=_YANG_JSON if asked_for_yang else None)


def _only(items: list[context.Json], kind: str, uuid: str) -> list[context.Json]:
    if found := [item for item in items if item["uuid"] == uuid]:
        return found
    raise Unknown(f"there is no {kind} {uuid[:200]!r}")


def tapi_routes(controller: Controller) -> APIRouter:
    refused: dict[int | str, dict[str, Any]] = {"default": {"description": "`ietf-restconf:errors`"}}
    router = APIRouter(prefix=_ROOT, tags=["T-API 2.1"], dependencies=[Depends(_no_query)], responses=refused)

    @router.get("")
    @router.get("/", include_in_schema=False)
    async def get_context(request: Request) -> Response:
        whole = context.whole_context(await controller.call("topology"), await controller.call("list"))
        return _reply(request, {"tapi-common:context": whole})

    @router.get("/service-interface-point")
    async def list_interface_points(request: Request) -> Response:
        points = context.interface_points(await controller.call("topology"))
        return _reply(request, {"tapi-common:service-interface-point": points})

    @router.get("/service-interface-point={uuid}")
    async def get_interface_point(request: Request, uuid: str) -> Response:
        points = context.interface_points(await controller.call("topology"))
        found = _only(points, "service interface point", uuid)
        # RFC 8040 wraps the point in a list; ONOS looks for its members at the top.
        return _reply(request, {"tapi-common:service-interface-point": found, **found[0]})

    @router.get(_TOPOLOGY)
    @router.get(f"{_TOPOLOGY}/", include_in_schema=False)
    async def get_topology_context(request: Request) -> Response:
        return _reply(request, {_TOPOLOGY[1:]: context.topology_context(await controller.call("topology"))})

    @router.get(_TOPOLOGY + "/topology={uuid}")
    async def get_tapi_topology(request: Request, uuid: str) -> Response:
        topologies = context.topology_context(await controller.call("topology"))["topology"]
        return _reply(request, {"tapi-topology:topology": _only(topologies, "topology", uuid)})

    @router.get(_CONNECTIVITY)
    @router.get(f"{_CONNECTIVITY}/", include_in_schema=False)
    async def get_connectivity_context(request: Request) -> Response:
        return _reply(
            request, {_CONNECTIVITY[1:]: context.connectivity_context(await controller.call("list"))}
        )

    @router.post(_CONNECTIVITY, status_code=201)
    @router.post(f"{_CONNECTIVITY}/", include_in_schema=False)
    async def create_connectivity_services(
        request: Request, posting: Annotated[Posting, checked(Posting)]
    ) -> Response:
        translator = Translator(await controller.call("topology"))
        services = await controller.call(
            "create_all", services=list(map(translator.create_keys, posting.services))
        )
        reply = _services_reply(request, services, 201)
        reply.headers["Location"] = f"{_ROOT}{_SERVICE}={quote(services[0]['name'], safe='')}"
        return reply

    @router.get(_SERVICE)
    @router.get(f"{_SERVICE}/", include_in_schema=False)
    async def list_connectivity_services(request: Request) -> Response:
        return _services_reply(request, await controller.call("list"))

    @router.get(_SERVICE + "={name:text}")
    async def get_connectivity_service(request: Request, name: NameInPath) -> Response:
        return _services_reply(request, [await controller.call("get", name=name)])

    @router.delete(_SERVICE + "={name:text}", status_code=204)
    async def delete_connectivity_service(name: NameInPath) -> None:
        await controller.call("delete", name=name)

    return router


def _services_reply(request: Request, services: list[Any], status: int = 200) -> Response:
    listed = [context.connectivity_service(service) for service in services]
    return _reply(request, {"tapi-connectivity:connectivity-service": listed}, status)
