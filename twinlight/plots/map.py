"""Draws nodes, fibres and names, and keeps the names clear of each other."""

from collections import defaultdict
from collections.abc import Iterable
from math import hypot
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.transforms import Bbox

from topology.errors import printable
from topology.layout import Point
from topology.model import Network

INK = "#26303B"
_GREY = "#B4BAC2"
_SIDES = [(0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1)]
_CURVE_POINTS = 13
_MOST_LABELS = 800
_LONGEST_LABEL = 28


class NetworkMap:
    """Begins with every node and fibre drawn plainly; the methods pick some out."""

    def __init__(self, axes: Axes, network: Network, points: dict[str, Point]) -> None:
        self.axes = axes
        self._points = points
        self._curves = _curves(network, points)
        self._labelled: set[str] = set()
        few = len(points) <= 60
        self._font = 9 if few else 7
        # What a name would hide on each pixel: fibres count by their width, and nodes and names are infinite.
        self._ink = np.zeros((int(axes.bbox.width) + 1, int(axes.bbox.height) + 1), dtype=np.float32)
        self.draw_fibres(self._curves, color=_GREY, linewidth=1.2 if few else 0.9)
        self.mark(points, s=26 if few else 10, color=INK)
        for fibre in network.fibres:
            if fibre.one_way:
                before, after = self._curves[fibre.name][_CURVE_POINTS // 2 :][:2]
                arrow = {"arrowstyle": "-|>", "color": INK, "linewidth": 0, "shrinkA": 0, "shrinkB": 0}
                axes.annotate("", tuple(after), tuple(before), arrowprops=arrow)

    def draw_fibres(self, names: Iterable[str], **style: Any) -> None:
        curves = [self._curves[name] for name in names]
        if curves:
            self.axes.add_collection(LineCollection(curves, zorder=1, **style), autolim=False)
        for curve in curves:
            pixels = self.axes.transData.transform(curve)
            steps = np.linspace(0, _CURVE_POINTS - 1, int(hypot(*(pixels[-1] - pixels[0]))) + 1)
            x, y = (np.interp(steps, range(_CURVE_POINTS), axis).astype(int) for axis in pixels.T)
            self._ink[x.clip(0, self._ink.shape[0] - 1), y.clip(0, self._ink.shape[1] - 1)] += (
                style["linewidth"] ** 2
            )

    def mark(self, names: Iterable[str], **style: Any) -> None:
        if points := [self._points[name] for name in names]:
            self.axes.scatter([x for x, _ in points], [y for _, y in points], zorder=2, **style)
            for x, y in self.axes.transData.transform(points):
                self._under(Bbox.from_bounds(x - 3, y - 3, 6, 6))[:] = np.inf

    def label_nodes(self, names: Iterable[str], bold: bool = False) -> None:
        """Each on the side where it hides least. One that would cover a node or a name is left out."""
        for name in list(dict.fromkeys(names))[:_MOST_LABELS]:
            if name not in self._labelled:
                self._labelled.add(name)
                self._label(name, bold)

    def _label(self, name: str, bold: bool) -> None:
        text = self.axes.annotate(
            printable(name if len(name) <= _LONGEST_LABEL else f"{name[: _LONGEST_LABEL - 1]}…"),
            self._points[name],
            (0, 0),
            textcoords="offset points",
            ha="center",
            va="center",
            fontsize=self._font,
            fontweight="bold" if bold else "normal",
            color=INK,
            bbox={"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.4},
        )
        centred = text.get_window_extent()
        shifts = []
        for across, up in _SIDES:
            gap = (12 if bold else self._font) / hypot(across, up)
            shifts.append((across * (centred.width / 2 + gap), up * (centred.height / 2 + gap)))
        hidden = [float(self._under(centred.translated(*shift)).sum()) for shift in shifts]
        if min(hidden) == np.inf:
            text.remove()
            return
        x, y = shifts[hidden.index(min(hidden))]
        points_per_pixel = 72 / self.axes.figure.dpi
        text.set_position((x * points_per_pixel, y * points_per_pixel))
        self._under(centred.translated(x, y).padded(2))[:] = np.inf

    def _under(self, box: Bbox) -> Any:
        left, bottom, right, top = (max(int(edge), 0) for edge in box.extents)
        return self._ink[left:right, bottom:top]


def _curves(network: Network, points: dict[str, Point]) -> dict[str, Any]:
    """The points along each fibre, from a to b. Parallel fibres bow apart."""
    bundles = defaultdict(list)
    for fibre in network.fibres:
        bundles[frozenset((fibre.a, fibre.b))].append(fibre)
    along = np.linspace(0, 1, _CURVE_POINTS)[:, None]
    curves = {}
    for bundle in bundles.values():
        for place, fibre in enumerate(bundle):
            a, b = np.array(points[fibre.a]), np.array(points[fibre.b])
            sideways = np.array([a[1] - b[1], b[0] - a[0]]) * (1 if fibre.a < fibre.b else -1)
            bow = (place - (len(bundle) - 1) / 2) * min(0.3, 0.6 / len(bundle))
            curves[fibre.name] = a + along * (b - a) + along * (1 - along) * bow * sideways
    return curves
