"""Pictures, drawn with matplotlib. This module does not import it, so a command can check a path early."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from topology.errors import Invalid

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SUFFIXES = (".png", ".svg", ".pdf")


def check_plot_path(path: Path) -> None:
    if path.suffix.lower() not in _SUFFIXES:
        raise Invalid(f"cannot draw {path}: the name should end in .png, .svg or .pdf")
    if not path.parent.is_dir():
        raise Invalid(f"cannot draw {path}: there is no folder {path.parent}")


@contextmanager
def drawing(path: Path, size: tuple[float, float]) -> Iterator["Figure"]:
    """A figure of `size` inches, saved on the way out. Its text is never read as mathematics or TeX."""
    from matplotlib import rc_context
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    from twinlight.output import warn

    plain = rc_context({"text.parse_math": False, "text.usetex": False, "svg.fonttype": "none"})
    with plain, warnings.catch_warnings(record=True) as raised:
        figure = Figure(figsize=size, dpi=150, facecolor="white")
        FigureCanvasAgg(figure)
        yield figure
        try:
            figure.savefig(path, bbox_inches="tight", pad_inches=0.2)
        except OSError as error:
            raise Invalid(f"cannot draw {path}: {error.strerror}") from None
    if path.suffix.lower() != ".svg" and any("missing from" in str(each.message) for each in raised):
        warn("the font lacks some letters of the names; an .svg file would show them")
