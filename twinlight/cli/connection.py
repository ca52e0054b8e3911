"""How the client commands find the controller."""

import os
from typing import Annotated

import typer

from ryu_app.base.addresses import DEFAULT_RPC
from ryu_app.northbound.client import Client

RpcOption = Annotated[
    str | None,
    typer.Option(
        "--rpc",
        metavar="HOST:PORT",
        help=f"The controller, or several with commas between. Default: TWINLIGHT_RPC, else {DEFAULT_RPC}.",
    ),
]


def connect(rpc: str | None) -> Client:
    setting = os.environ.get
    return Client(
        rpc or setting("TWINLIGHT_RPC") or DEFAULT_RPC,
        token=setting("TWINLIGHT_TOKEN"),
        ca=setting("TWINLIGHT_TLS_CA"),
        cert=setting("TWINLIGHT_CLIENT_CERT"),
        key=setting("TWINLIGHT_CLIENT_KEY"),
    )
