"""Finds semilightpaths. Nothing here reserves a channel; docs/algorithms.md is the guide."""

from topology.routing.limits import Limits
from topology.routing.refitting import refit
from topology.routing.router import route, route_afresh, route_briefly, route_partner

__all__ = ["Limits", "refit", "route", "route_afresh", "route_briefly", "route_partner"]
