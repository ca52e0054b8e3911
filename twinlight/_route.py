"""`twinlight.route`: routing from Python, with no controller."""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import Any

from topology import routing
from topology.answer import Answer
from topology.errors import Invalid
from topology.formats import load_network, network_from_graph
from topology.formats.building.native import overridden
from topology.formats.readers.optics import OpticsSource, load_optics
from topology.model import Network
from topology.request import Algorithm, Disjointness, Protection, Request
from topology.reservations import Reservations
from topology.routing.search.limits import DEFAULT_LIMITS, PathOrder
from topology.validation import validated


def route(
    network: Network | str | PathLike[str] | Any,
    source: object,
    target: object,
    *,
    algorithm: Algorithm = "optimal",
    disjoint: Disjointness | Iterable[Disjointness] = "fibre",
    protection: Protection = "dedicated",
    bidirectional: bool = True,
    avoid: object = (),
    gbps: float | None = None,
    optics: OpticsSource | None = None,
    work: int = DEFAULT_LIMITS.work,
    time_limit: float = DEFAULT_LIMITS.time_limit,
    load_base: float = DEFAULT_LIMITS.load_base,
    paths: int = DEFAULT_LIMITS.paths,
    path_order: PathOrder = DEFAULT_LIMITS.path_order,
) -> Answer:
    """Finds a primary and a disjoint backup. It reserves nothing.

    `network` is a `Network`, a networkx graph, a file or a built-in name. A graph's nodes are named by `str`.
    `gbps` is the bit rate, where the network or `optics` (a preset, a file or a dict) has modes.
    `work` bounds `optimal`'s search in steps, `time_limit` bounds `ilp` in seconds, and `load_base` is the
    base of `min-load`'s weights. `ksp-ff` tries `paths` routes, the shortest by `path_order`.
    A blocked request is an answer too; bad input raises `TwinlightError`.

    >>> import networkx
    >>> answer = route(networkx.cycle_graph(5), 0, 2)
    >>> answer.primary.nodes, answer.backup.nodes, answer.cost, answer.optimal
    (['0', '1', '2'], ['0', '4', '3', '2'], 5.0, True)
    """
    limits = routing.Limits(work, time_limit, load_base, paths, path_order)
    model = _network_of(network)
    if optics is not None:
        model = overridden(model, None, None, load_optics(optics))
    one_name = isinstance(avoid, str) or not isinstance(avoid, Iterable) or str(avoid) in model.node_ids
    keys = {
        "source": str(source),
        "target": str(target),
        "algorithm": algorithm,
        "disjoint": disjoint,
        "protection": protection,
        "bidirectional": bidirectional,
        "gbps": gbps,
        "avoid": [str(name) for name in avoid]
        if isinstance(avoid, Iterable) and not one_name
        else str(avoid),
    }
    return routing.route(Reservations(model), validated(Request, keys), limits)


def _network_of(network: object) -> Network:
    if isinstance(network, Network):
        return network
    if isinstance(network, str | PathLike):
        return load_network(network if isinstance(network, str) else Path(network))
    import networkx

    if isinstance(network, networkx.Graph):
        return network_from_graph(network)
    raise Invalid(
        f"network must be a Network, a networkx graph, a file or a name, not a {type(network).__name__}"
    )
