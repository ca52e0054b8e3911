"""What control asks of the process around it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from ryu_app.base.tasks import Future
from ryu_app.northbound.protocol import Respond
from ryu_app.store.records import Batch
from topology.errors import TwinlightError

# Each queue has a worker process of its own, so that a long search holds up no repair.
Queue = Literal["repair", "request", "long", "own"]


class Write(NamedTuple):
    """One transaction. `done` fails if it is not in the store."""

    batch: Batch
    done: Future[None]


class Job(NamedTuple):
    """Its worker is killed if it takes longer than `seconds`."""

    queue: Queue
    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    done: Future[Any]
    seconds: float | None = None


class Response(NamedTuple):
    respond: Respond
    result: Any
    error: TwinlightError | None


@dataclass
class Effects:
    """Each of `copies` asks for a copy of the store to be kept, and gets its place."""

    writes: list[Write] = field(default_factory=list)
    copies: list[Future[str]] = field(default_factory=list)
    jobs: list[Job] = field(default_factory=list)
    events: list[dict[str, Any]] = field(default_factory=list)
    responses: list[Response] = field(default_factory=list)


class Outbox:
    def __init__(self) -> None:
        self.effects = Effects()
        self._last_event = 0

    def announce(self, kind: str, message: str, **keys: Any) -> None:
        self._last_event += 1
        self.effects.events.append({"seq": self._last_event, "type": kind, "message": message, **keys})

    def take(self) -> Effects:
        effects, self.effects = self.effects, Effects()
        return effects
