"""Builds a network's optics, and checks that the network has what they need."""

from topology.channels import longest_run
from topology.formats.building.schema import OpticsEntry
from topology.formats.parsing.faults import Fault
from topology.model import Network
from topology.optics import Mode, Optics


def optics_from(entry: OpticsEntry) -> Optics:
    modes = tuple(Mode(**mode.model_dump()) for mode in entry.modes)
    return Optics(modes, **entry.model_dump(exclude={"modes"}))


def check_optics(network: Network, fibre_places: list[int] | None = None) -> None:
    """`fibre_places` are the fibres' places in the file, where those are not their own."""
    optics = network.optics
    if optics is None:
        return
    band = max(map(longest_run, {fibre.channels for fibre in network.fibres or [network.defaults.fibre]}))
    for place, mode in enumerate(optics.modes):
        owner, path = f"optics: mode {mode.name!r}", ("optics", "modes", place)
        if (width := (mode.channels or 1) + optics.guard) > band:
            raise Fault(
                f"{owner} takes {width} channels with its guard, but the widest band has {band}", path
            )
        if optics.noise_allowed(mode) <= 0:
            raise Fault(f"{owner} needs, with the margin, more than terminal_gsnr_db leaves", path)
    for limit, figure, advice in (
        ("reach_km", "km", "give its length"),
        ("gsnr_db", "gsnr_db", "give it, or have `twinlight network convert --gnpy` compute it"),
    ):
        limited = next((mode for mode in optics.modes if getattr(mode, limit) is not None), None)
        for place, fibre in enumerate(network.fibres if limited else ()):
            if limited and getattr(fibre, figure) is None:
                cause = (
                    f"fibre {fibre.name!r} has no {figure}, which the {limit} of mode {limited.name!r} needs"
                )
                raise Fault(f"{cause}: {advice}", ("fibres", fibre_places[place] if fibre_places else place))
    for place, node in enumerate(network.nodes):
        if node.conversion.kind not in ("full", "none"):
            cause = f"node {node.name!r}: conversion by {node.conversion.kind} cannot go with modes"
            raise Fault(f"{cause}: a regenerator is conversion full", ("nodes", place))
    if network.defaults.conversion.kind not in ("full", "none"):
        raise Fault("defaults: with modes, conversion is full or none", ("defaults", "conversion"))
