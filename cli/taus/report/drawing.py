"""The look of the reports' plots."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from PIL import Image

from taus_verif.campaigns.statistics import Measured

__all__ = ["COLOURS", "GREY", "MARKERS", "WIDTH_IN", "draw_points", "panels", "plain_log_ticks", "save"]

#: Okabe and Ito's colours, which stay apart for the colour-blind.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#999933")
MARKERS = "osD^v<>P"
GREY = "#566072"
WIDTH_IN = 9.0

_DPI = 150
_GRID = "#e9ecf0"
_POINTS: dict[str, Any] = {"linestyle": "", "marker": "o", "markersize": 5, "elinewidth": 1.1, "zorder": 3}


def panels(rows: int, columns: int, height_in: float, **layout: Any) -> tuple[Figure, list[Axes]]:
    """A figure of the page's width, and its axes row by row."""
    figure = Figure((WIDTH_IN, height_in), layout="constrained")
    grid = list(figure.subplots(rows, columns, squeeze=False, **layout).flat)
    for axes in grid:
        for side, spine in axes.spines.items():
            spine.set(visible=side in ("left", "bottom"), color=GREY)
        axes.tick_params(which="both", color=GREY)
        axes.grid(color=_GRID)
        axes.set(axisbelow=True)
    return figure, grid


def draw_points(axes: Axes, xs: Sequence[float], figures: Sequence[Measured], **style: Any) -> None:
    """Markers with their intervals as bars. What was not measured leaves a gap."""
    values = [float("nan") if figure.value is None else figure.value for figure in figures]
    spans = [figure.interval or (value, value) for figure, value in zip(figures, values, strict=True)]
    reaches = [[abs(span[end] - value) for span, value in zip(spans, values, strict=True)] for end in (0, 1)]
    axes.errorbar(xs, values, reaches, **(_POINTS | style))


def plain_log_ticks(axis: Axis, unit: float = 1.0) -> None:
    """Labels a logarithmic axis 1, 2, 5, 10 and so on, in multiples of `unit`."""
    axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value / unit:g}"))
    axis.set_minor_formatter(NullFormatter())


def save(figure: Figure, path: Path) -> None:
    """A PNG with a palette, which is a third of the size and looks the same."""
    figure.savefig(path, dpi=_DPI)
    with Image.open(path) as image:
        small = image.convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    small.save(path, optimize=True)
