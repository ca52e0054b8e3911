"""A map of a network, with its bridges or a request's two routes picked out."""

import textwrap
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from math import atan2, hypot, sqrt
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.transforms import Bbox

from topology.answer import Answer
from topology.formats.faults import counted
from topology.layout import Point, positions
from topology.model import Network
from twinlight.cli.output import number
from twinlight.plots import drawing

# Okabe and Ito's colours, which stay distinct to colour-blind readers; the line styles differ too.
_BLUE, _ORANGE, _RED, _GREY, _INK = "#0072B2", "#E69F00", "#D55E00", "#B4BAC2", "#26303B"
_SIDES = [(0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1)]
_CURVE_POINTS = 13
_MOST_LABELS = 800
_LONGEST_LABEL = 28


def plot_network(network: Network, bridges: Sequence[str], path: Path) -> None:
    counts = [counted(len(network.nodes), "node"), counted(len(network.fibres), "fibre")]
    title = f"{network.name}: {', '.join(counts)}, {counted(len(bridges), 'bridge')}"
    with _map(network, title, path) as chart:
        chart.draw_fibres(
            bridges, color=_RED, linewidth=2, linestyle=(0, (3, 1)), label="bridge: cannot be protected"
        )
        chart.label_nodes(sorted(network.node_ids, key=lambda name: -len(chart.bearings[name])))


def plot_answer(network: Network, answer: Answer, path: Path) -> None:
    title = f"{network.name}: {answer.source} to {answer.target} ({answer.algorithm})"
    title += f", blocked: {answer.message}" if answer.cost is None else f", cost {number(answer.cost)}"
    with _map(network, title, path) as chart:
        ends = [answer.source, answer.target]
        on_route, converters = [], []
        styles = (
            ("primary", answer.primary, _BLUE, "solid"),
            ("backup", answer.backup, _ORANGE, (0, (3, 1))),
        )
        for role, route, colour, dashes in styles:
            if route:
                channels = [str(route.channels[0]), *(str(step["to"]) for step in route.conversions)]
                label = f"{role}: cost {number(route.cost)}, channel {' > '.join(channels)}"
                chart.draw_fibres(route.fibres, color=colour, linewidth=3, linestyle=dashes, label=label)
                on_route += route.nodes
                converters += [step["node"] for step in route.conversions]
        culprits = answer.culprits or {}
        risks = set(culprits.get("srlgs", ()))
        blocking = [*culprits.get("fibres", ()), *(f.name for f in network.fibres if risks & set(f.srlgs))]
        chart.draw_fibres(
            blocking, color=_RED, linewidth=3, linestyle=(0, (1, 1)), label="blocks the request"
        )
        chart.mark(culprits.get("nodes", ()), marker="X", s=130, color=_RED, label="blocks the request")
        chart.mark(ends, marker="s", s=70, color=_INK, label="source, target")
        chart.mark(converters, marker="D", s=50, color="white", edgecolor=_INK, label="conversion")
        chart.label_nodes([*ends, *culprits.get("nodes", ()), *on_route], bold=True)
        if len(network.nodes) <= 120:
            chart.label_nodes(network.node_ids)


@contextmanager
def _map(network: Network, title: str, path: Path) -> Iterator["_Map"]:
    points = positions(map(asdict, network.nodes), [(fibre.a, fibre.b) for fibre in network.fibres])
    corners = np.array(list(points.values()) or [(0.0, 0.0)])
    margin = 0.07 * (np.ptp(corners, axis=0).max() or 1.0)
    low, high = corners.min(axis=0) - margin, corners.max(axis=0) + margin
    inches = min(max(1.3 * sqrt(len(points)), 9), 20) / (high - low).max()
    width, height = (high - low) * inches
    with drawing(path, (width, height)) as figure:
        axes = figure.add_axes((0, 0, 1, 1), xlim=(low[0], high[0]), ylim=(low[1], high[1]))
        axes.set_axis_off()
        size = max(11, max(width, height))
        axes.set_title(textwrap.fill(title[:600], 100), loc="left", color=_INK, fontsize=size)
        yield _Map(axes, network, points)
        if axes.get_legend_handles_labels()[0]:
            axes.legend(loc="upper left", bbox_to_anchor=(0, 0), ncols=2, frameon=False, fontsize=size - 2)


class _Map:
    def __init__(self, axes: Axes, network: Network, points: dict[str, Point]) -> None:
        self._axes = axes
        self._points = points
        self._curves = _curves(network, points)
        self._font = 9 if len(points) <= 60 else 7
        self._labelled: set[str] = set()
        self.bearings: dict[str, list[float]] = {name: [] for name in points}
        for fibre in network.fibres:
            for here, there in ((fibre.a, fibre.b), (fibre.b, fibre.a)):
                (x, y), (far_x, far_y) = points[here], points[there]
                self.bearings[here].append(atan2(far_y - y, far_x - x))
            if fibre.one_way:
                before, after = self._curves[fibre.name][_CURVE_POINTS // 2 :][:2]
                arrow = {"arrowstyle": "-|>", "color": _INK, "linewidth": 0, "shrinkA": 0, "shrinkB": 0}
                axes.annotate("", tuple(after), tuple(before), arrowprops=arrow)
        self.draw_fibres(self._curves, color=_GREY, linewidth=1.2)
        self.mark(points, s=26 if len(points) <= 60 else 12, color=_INK)
        pixels = axes.transData.transform(np.array(list(points.values())).reshape(-1, 2))
        self._taken = [Bbox.from_bounds(x - 4, y - 4, 8, 8) for x, y in pixels]

    def draw_fibres(self, names: Iterable[str], **style: Any) -> None:
        if curves := [self._curves[name] for name in names]:
            self._axes.add_collection(LineCollection(curves, zorder=1, **style), autolim=False)

    def mark(self, names: Iterable[str], **style: Any) -> None:
        if points := [self._points[name] for name in names]:
            self._axes.scatter([x for x, _ in points], [y for _, y in points], zorder=2, **style)

    def label_nodes(self, names: Iterable[str], bold: bool = False) -> None:
        """Each on its side with the fewest fibres. A name that would cover another is left out."""
        taken = np.array([box.extents for box in self._taken]).reshape(-1, 4)
        for name in list(names)[:_MOST_LABELS]:
            if name in self._labelled:
                continue
            self._labelled.add(name)
            text = self._axes.annotate(
                name if len(name) <= _LONGEST_LABEL else f"{name[: _LONGEST_LABEL - 1]}…",
                self._points[name],
                (0, 0),
                textcoords="offset points",
                ha="center",
                va="center",
                fontsize=self._font,
                fontweight="bold" if bold else "normal",
                color=_INK,
                bbox={"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.4},
            )
            centred = text.get_window_extent()
            gap = 12 if bold else self._font
            for across, up in sorted(_SIDES, key=lambda side: self._crowding(name, side)):
                reach = gap / hypot(across, up)
                shift = across * (centred.width / 2 + reach), up * (centred.height / 2 + reach)
                box = centred.translated(*shift)
                if not ((taken[:, :2] < box.max) & (taken[:, 2:] > box.min)).all(axis=1).any():
                    text.set_position(
                        (shift[0] * 72 / self._axes.figure.dpi, shift[1] * 72 / self._axes.figure.dpi)
                    )
                    self._taken.append(box.padded(2))
                    taken = np.vstack([taken, self._taken[-1].extents])
                    break
            else:
                text.remove()

    def _crowding(self, name: str, side: tuple[int, int]) -> float:
        return float(np.cos(np.array(self.bearings[name]) - atan2(side[1], side[0])).max(initial=-1))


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
            bow = (place - (len(bundle) - 1) / 2) * min(0.4, 0.9 / len(bundle))
            curves[fibre.name] = a + along * (b - a) + along * (1 - along) * bow * sideways
    return curves
