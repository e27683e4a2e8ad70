"""A sweep's picture: its figures against the first varied key, with a line for each setting of the others."""

from collections.abc import Sequence
from typing import Any

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from taus.report.drawing import COLOURS, GREY, MARKERS, draw_points, panels
from taus_verif.campaigns.finding import Finding
from taus_verif.campaigns.sweep.grid import Grid, GridPoint, text_of

__all__ = ["sweep_figure"]

_PANELS = {
    "jitter_ns": "jitter (ns)",
    "bias_ns": "bias (ns)",
    "time_to_first_range_s": "time to the first range (s)",
    "frame_error_rate": "frame error rate",
}
#: Values that span this ratio go on a logarithmic axis.
_LOG_SPAN = 20
_LABEL_CHARACTERS = 24
#: Lines stand this far apart at a named value, so that their bars do not hide each other.
_DODGE = 0.05


def _is_wide(values: Sequence[float]) -> bool:
    return bool(values) and min(values) > 0 and max(values) >= _LOG_SPAN * min(values)


def _short(value: Any) -> str:
    text = text_of(value)
    text = text if len(text) <= _LABEL_CHARACTERS else "…" + text[-_LABEL_CHARACTERS:]
    return text.replace("$", r"\$")  # else it is typeset as mathematics


def sweep_figure(grid: Grid, results: Sequence[Finding[GridPoint]]) -> Figure:
    """Four panels with 95 % intervals. Lines past the number of colours are left to the tables."""
    key = next(iter(grid.varied), "")
    values = grid.varied.get(key, ["the scenario"])
    numeric = all(type(value) in (int, float) for value in values)
    order = sorted(range(len(values)), key=values.__getitem__) if numeric else list(range(len(values)))
    count = len(results) // len(values)
    shown = min(count, len(COLOURS))
    figure, all_axes = panels(2, 2, 6.4, sharex=True)
    handles = [Line2D([], [], color=GREY, linestyle="--", marker="_", linewidth=1, label="expected jitter")]
    for number in range(shown):
        line = [results[at * count + number] for at in order]
        xs = [values[at] if numeric else at + _DODGE * (number - (shown - 1) / 2) for at in order]
        style: dict[str, Any] = {"color": COLOURS[number], "marker": MARKERS[number], "linewidth": 1}
        for axes, name in zip(all_axes, _PANELS, strict=True):
            joined = "-" if numeric and name != "jitter_ns" else ""
            draw_points(axes, xs, [result.figures[name] for result in line], linestyle=joined, **style)
        expected_ns = [result.facts["theory"]["expected_ns"] for result in line]
        dashes = "--" if numeric and len(xs) > 1 else "_"
        all_axes[0].plot(xs, expected_ns, dashes, color=COLOURS[number], linewidth=1, markersize=16)
        others = [f"{name}={_short(value)}" for name, value in line[0].point.keys.items() if name != key]
        handles.append(Line2D([], [], label=", ".join(others) or "measured", **style))
    for axes, (name, label) in zip(all_axes, _PANELS.items(), strict=True):
        measured = [value for result in results if (value := result.figures[name].value) is not None]
        if name == "jitter_ns":
            measured += [result.facts["theory"]["expected_ns"] for result in results]
        axes.set_ylabel(label)
        if name == "bias_ns":
            axes.axhline(0, color=GREY, linewidth=0.8)
        elif _is_wide(measured):
            axes.set_yscale("log")
        else:
            axes.set_ylim(0, 1.08 * axes.get_ylim()[1])
        if not numeric:
            axes.set_xticks(order, map(_short, values))
            axes.set_xlim(-0.5, len(values) - 0.5)
        elif _is_wide(values):
            axes.set_xscale("log")
    for axes in all_axes[2:]:
        axes.set_xlabel(key)
    title = f"the first {shown} of {count} lines" if shown < count else None
    columns = 3 if len(grid.varied) <= 2 else 1
    figure.legend(handles=handles, loc="outside upper center", ncols=columns, frameon=False, title=title)
    return figure
