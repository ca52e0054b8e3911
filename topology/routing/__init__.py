"""Finds semilightpaths. Nothing here reserves a channel; docs/algorithms.md is the guide."""

from topology.routing.refitting import refit, retuned
from topology.routing.router import route, route_afresh, route_briefly, route_partner
from topology.routing.search.limits import Limits

__all__ = ["Limits", "refit", "retuned", "route", "route_afresh", "route_briefly", "route_partner"]
