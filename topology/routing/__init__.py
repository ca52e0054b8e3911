"""Finds semilightpaths. Nothing here reserves a channel; docs/algorithms.md is the guide."""

from topology.routing.refitting import refit, retuned
from topology.routing.router import (
    answer_with,
    may_take_long,
    route,
    route_afresh,
    route_briefly,
    route_partner,
)
from topology.routing.search.limits import Limits

__all__ = [
    "Limits",
    "answer_with",
    "may_take_long",
    "refit",
    "retuned",
    "route",
    "route_afresh",
    "route_briefly",
    "route_partner",
]
