"""What the controller asks of a store. Its methods may wait, so the loop calls them on another thread."""

from typing import Protocol

from ryu_app.store.records import Batch, Contents
from topology.errors import Unavailable


class Store(Protocol):
    def read(self) -> Contents:
        """A record that was changed keeps its place. Raises Unavailable if any cannot be trusted."""

    def write(self, batch: Batch) -> None:
        """All of it, safe from a crash, or none of it and Unavailable."""

    def keep_copy(self) -> str:
        """Put a copy of all that it holds where nothing will overwrite it, and say where. Or raise Unavailable."""

    def damaged(self, cause: str) -> Unavailable:
        """The error for contents that make no sense, with what the operator can do."""

    def close(self) -> None: ...
