"""The costs that a network file may leave out."""

from collections.abc import Iterable
from math import asin, cos, radians, sin, sqrt
from statistics import median

from topology.model import Node

_EARTH_RADIUS_KM = 6371.0


def great_circle_km(lat: float, lon: float, other_lat: float, other_lon: float) -> float:
    across = cos(radians(lat)) * cos(radians(other_lat)) * sin(radians(other_lon - lon) / 2) ** 2
    haversine = sin(radians(other_lat - lat) / 2) ** 2 + across
    return round(2 * _EARTH_RADIUS_KM * asin(min(1.0, sqrt(haversine))), 2)


def length_of(km: float | None, a: Node, b: Node) -> float | None:
    if km is not None or a.lat is None or a.lon is None or b.lat is None or b.lon is None:
        return km
    return great_circle_km(a.lat, a.lon, b.lat, b.lon)


def typical_cost(known: Iterable[float]) -> float:
    return median(list(known) or [1.0])


def default_conversion_cost(fibre_costs: Iterable[float]) -> float:
    return min((cost for cost in fibre_costs if cost > 0), default=1.0)
