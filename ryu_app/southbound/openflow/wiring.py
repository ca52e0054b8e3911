"""What the driver knows of switches' ports: which are up, and what each leads to."""

from collections import Counter, defaultdict
from dataclasses import dataclass

from ryu_app.southbound.optics import Port, Span


@dataclass(eq=False, slots=True)
class Watched:
    span: Span
    up: bool
    has_worked: bool = False


class Wiring:
    """`ready` switches have had their tables brought into line. `clients` counts the services on each port."""

    def __init__(self) -> None:
        self.ports: dict[int, dict[int, bool]] = defaultdict(dict)
        self.ready: set[int] = set()
        self.fibres: dict[Watched, None] = {}
        self.fibre_at: dict[Port, Watched] = {}
        self.clients: Counter[Port] = Counter()

    def can_probe(self, port: Port) -> bool:
        return port.node in self.ready and self.ports[port.node].get(port.number, False)

    def add_fibre(self, span: Span, up: bool) -> Watched:
        fibre = self.fibre_at[span[0]] = self.fibre_at[span[1]] = Watched(span, up)
        self.fibres[fibre] = None
        return fibre

    def remove_fibre(self, span: Span) -> None:
        del self.fibres[self.fibre_at[span[0]]], self.fibre_at[span[0]], self.fibre_at[span[1]]
