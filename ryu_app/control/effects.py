"""What control asks the outside world to do."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from ryu_app.tasks import Future
from topology.errors import TwinlightError

# A record's kind and key, and its content or None to delete it.
Records = dict[tuple[str, str], dict[str, Any] | None]
Respond = Callable[[Any, TwinlightError | None], None]
# Each lane has a worker process of its own, so that a long search holds up no repair.
Lane = Literal["repair", "request", "long"]


class Write(NamedTuple):
    """One transaction. `done` fails if it is not on disk."""

    records: Records
    done: Future[None]


class Job(NamedTuple):
    lane: Lane
    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    done: Future[Any]


class Response(NamedTuple):
    respond: Respond
    result: Any
    error: TwinlightError | None


@dataclass
class Effects:
    messages: dict[int, bytes] = field(default_factory=dict)
    hang_ups: list[int] = field(default_factory=list)
    writes: list[Write] = field(default_factory=list)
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
