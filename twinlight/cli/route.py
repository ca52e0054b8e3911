"""`twinlight route`: compute routes offline."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from topology.errors import Invalid, Unknown
from twinlight.cli.options import (
    AlgorithmOption,
    AvoidOption,
    BidirectionalOption,
    ChannelsOption,
    ConversionOption,
    DisjointOption,
    GbpsOption,
    JsonOption,
    NetworkArgument,
    OpticsOption,
    PathOrderOption,
    PathsOption,
    ProtectionOption,
    open_network,
    request_keys,
)
from twinlight.output import print_answer, print_json, warn
from twinlight.plots import check_plot_path

if TYPE_CHECKING:
    from topology.answer import Answer
    from topology.model import Network
    from topology.routing import Limits

app = typer.Typer()


@app.command()
def route(
    name: NetworkArgument,
    source: Annotated[str | None, typer.Argument(metavar="SOURCE", help="The first node.")] = None,
    target: Annotated[str | None, typer.Argument(metavar="TARGET", help="The last node.")] = None,
    algorithm: AlgorithmOption = None,
    disjoint: DisjointOption = None,
    protection: ProtectionOption = None,
    bidirectional: BidirectionalOption = True,
    avoid: AvoidOption = None,
    gbps: GbpsOption = None,
    requests: Annotated[
        Path | None,
        typer.Option(help="Answer each request in this JSON Lines or CSV file. The options fill its gaps."),
    ] = None,
    channels: ChannelsOption = None,
    conversion: ConversionOption = None,
    optics: OpticsOption = None,
    time_limit: Annotated[float | None, typer.Option(help="Seconds that ilp may take (default 10).")] = None,
    load_base: Annotated[
        float | None, typer.Option(help="The base of min-load's exponential weights (default 4).")
    ] = None,
    paths: PathsOption = None,
    path_order: PathOrderOption = None,
    plot: Annotated[Path | None, typer.Option(help="Draw the routes in this PNG, SVG or PDF file.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Find a primary and a backup route, with no controller. Exits 1 if the request is blocked."""
    from topology import routing
    from topology.request import Request
    from topology.reservations import Reservations
    from topology.validation import validated

    keys = request_keys(algorithm, disjoint, protection, bidirectional, avoid, gbps)
    given: dict[str, Any] = {
        "time_limit": time_limit,
        "load_base": load_base,
        "paths": paths,
        "path_order": path_order,
    }
    limits = routing.Limits(**{key: value for key, value in given.items() if value is not None})
    if requests:
        if source is not None:
            raise Invalid("give SOURCE and TARGET, or --requests, not both")
        if plot:
            raise Invalid("--plot draws one request, so it cannot go with --requests")
        _answer_file(open_network(name, channels, conversion, optics), requests, keys, limits, as_json)
        return
    if target is None:
        raise Invalid("give SOURCE and TARGET, or --requests FILE")
    if plot:
        check_plot_path(plot)
    request = validated(Request, {"source": source, "target": target, **keys})
    network = open_network(name, channels, conversion, optics)
    answer = routing.route(Reservations(network), request, limits)
    if plot:
        from twinlight.plots.network import plot_answer

        plot_answer(network, answer, plot)
    _print(answer, as_json)
    if answer.blocked:
        raise typer.Exit(1)


def _answer_file(
    network: "Network", path: Path, keys: dict[str, Any], limits: "Limits", as_json: bool
) -> None:
    from topology import routing
    from topology.formats.requests import read_requests
    from topology.reservations import Reservations

    warnings: list[str] = []
    requests = read_requests(path, network, keys, warnings)
    for warning in warnings:
        warn(warning)
    reservations = Reservations(network)
    for line, request in requests:
        try:
            _print(routing.route(reservations, request, limits), as_json)
        except (Invalid, Unknown) as error:
            raise Invalid(f"{path}: line {line}: {error.message}") from None


def _print(answer: "Answer", as_json: bool) -> None:
    (print_json if as_json else print_answer)(answer.to_dict())
