from itertools import combinations
from math import dist, isfinite
from statistics import median

import networkx as nx
import pytest

from topology.layout import positions


def laid_out(graph):
    nodes = [{"name": str(node), **data} for node, data in graph.nodes(data=True)]
    return positions(nodes, [(str(a), str(b)) for a, b in graph.edges])


def test_a_map_has_north_up_and_true_proportions():
    places = {"O": (60, 10), "north": (61, 10), "east": (60, 12)}
    points = positions([{"name": name, "lat": lat, "lon": lon} for name, (lat, lon) in places.items()], [])
    assert points["north"][1] > points["O"][1] and points["east"][0] > points["O"][0]
    assert dist(points["O"], points["east"]) == pytest.approx(dist(points["O"], points["north"]), rel=0.03)


def test_a_pacific_network_stays_in_one_piece():
    points = positions(
        [{"name": "Tokyo", "lat": 35, "lon": 140}, {"name": "Hawaii", "lat": 21, "lon": -158}], []
    )
    assert points["Tokyo"][0] < points["Hawaii"][0]


def test_a_node_without_coordinates_goes_among_its_neighbours():
    graph = nx.Graph([("A", "middle"), ("middle", "B"), ("B", "leaf")])
    nx.set_node_attributes(graph, {"A": {"x": 0, "y": 0}, "B": {"x": 10, "y": 4}})
    points = laid_out(graph)
    assert (points["A"], points["middle"], points["B"]) == ((0, 0), (5, 2), (10, 4))
    assert 1 < dist(points["leaf"], points["B"]) < 10


@pytest.mark.parametrize(
    "graph",
    [
        nx.empty_graph(0),
        nx.empty_graph(5),
        nx.path_graph(3),
        nx.star_graph(200),
        nx.complete_graph(5),
        nx.disjoint_union_all([nx.cycle_graph(6), nx.path_graph(2), nx.cycle_graph(4)]),
    ],
)
def test_every_node_gets_its_own_point_every_time(graph):
    points = laid_out(graph)
    assert len(points) == len(graph) and points == laid_out(graph)
    assert all(isfinite(axis) for point in points.values() for axis in point)
    assert all(dist(a, b) > 1e-3 for a, b in combinations(points.values(), 2))


@pytest.mark.parametrize("anchors", [{0: (5, 5)}, {0: (0, 0), 4: (10, 0)}])
def test_a_ring_with_few_coordinates_is_not_flattened(anchors):
    graph = nx.cycle_graph(8)
    nx.set_node_attributes(graph, {node: {"x": x, "y": y} for node, (x, y) in anchors.items()})
    width, height = (max(axis) - min(axis) for axis in zip(*laid_out(graph).values(), strict=True))
    assert 0.25 < height / width < 4


def test_sites_in_one_city_are_drawn_apart():
    assert len(set(positions([{"name": name, "lat": 5, "lon": 5} for name in "ABC"], []).values())) == 3


@pytest.mark.parametrize("side", [5, 20])
def test_a_grid_is_unfolded(side):
    graph = nx.grid_2d_graph(side, side)
    points = laid_out(graph)
    link = median(dist(points[str(a)], points[str(b)]) for a, b in graph.edges)
    assert dist(points["(0, 0)"], points[str((side - 1, side - 1))]) > 0.8 * side * link
