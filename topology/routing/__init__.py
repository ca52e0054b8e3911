"""Finds semilightpaths. Nothing here reserves a channel; docs/algorithms.md is the guide."""

from topology.routing.refitting import refit, retuned
from topology.routing.router import first_fit_choices, route, route_afresh, route_briefly, route_partner
from topology.routing.search.limits import Limits

__all__ = [
    "Limits",
    "first_fit_choices",
    "refit",
    "retuned",
    "route",
    "route_afresh",
    "route_briefly",
    "route_partner",
]
