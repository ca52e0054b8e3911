"""A Ryu app that copies all that is sent to switches into the file RECORDING, for the bare app to send again."""

import os
from typing import Any

from ryu.base.app_manager import RyuApp
from ryu.controller.controller import Datapath


class Recorder(RyuApp):
    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        file = os.open(os.environ["RECORDING"], os.O_WRONLY | os.O_CREAT | os.O_APPEND)
        send = Datapath.send

        def record_and_send(datapath: Any, data: bytes, close_socket: bool = False) -> Any:
            os.write(file, (datapath.id or 0).to_bytes(8) + len(data).to_bytes(4) + data)
            return send(datapath, data, close_socket)

        Datapath.send = record_and_send
