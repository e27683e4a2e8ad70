"""The report of one pass: locks, residuals against theory, and spectra."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from math import pi, sqrt
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.mlab import psd

from taus.report.commands import command_sections
from taus.report.drawing import COLOURS, GREY, WIDTH_IN
from taus.report.page import Section, write_page
from taus_models.ground.results import LOCK_NAMES
from taus_models.link import Flight
from taus_models.link.locks import TRANSPONDER_LOCKS
from taus_models.scenario.loading import scenario_toml
from taus_models.theory.prediction import predict

_BLUE, _ORANGE, _GREEN = COLOURS[:3]
_MAX_POINTS = 20_000
_SPECTRUM_BINS = 1024
_SHOWN_SIGMAS = 4.5
#: The residuals' axis takes in the paper's σ only up to this many times its own span.
_MOST_WIDENING = 2.0


def write_flight_report(
    path: Path, title: str, flight: Flight, rows: Sequence[tuple[str, str]], alerts: Sequence[str]
) -> None:
    """Write the report of `flight`, with `rows` as its table of results."""
    sections = [
        Section("Result", rows=rows),
        Section(
            "Locks",
            "The transponder and the station each count time from their own first sample.",
            figure=_locks(flight),
        ),
    ]
    if flight.commands:
        sections += command_sections(flight.commands, flight.scenario.duration_s)
    if len(flight.ranges):
        text = "The measured round-trip time minus the true one. No offset or trend has been removed."
        sections.append(Section("Range residuals", text, figure=_residuals(flight)))
    if len(flight.downlink_samples) >= _SPECTRUM_BINS:
        text = (
            "The samples at the transponder's ADC and at the station's ADC, at the end of the pass. A weak "
            "uplink lies far below the noise."
        )
        sections.append(Section("Spectra", text, figure=_spectra(flight)))
    sections.append(Section("Scenario", listing=scenario_toml(flight.scenario)))
    write_page(path, title, sections, alerts)


def _figure(height_in: float) -> Figure:
    return Figure((WIDTH_IN, height_in), layout="constrained")


def _tidy(*all_axes: Axes) -> None:
    for axes in all_axes:
        axes.spines[["top", "right"]].set_visible(False)
        axes.set_axisbelow(True)
        axes.grid(color="#e6e9ee")


def _spans(changes: Iterable[tuple[float, bool]], end_s: float) -> list[tuple[float, float]]:
    steps = [*changes, (end_s, False)]
    return [(start_s, stop_s - start_s) for (start_s, held), (stop_s, _) in pairwise(steps) if held]


def _locks(flight: Flight) -> Figure:
    end_s = flight.scenario.duration_s
    lanes = [
        (
            f"transponder {name}",
            _BLUE,
            [(time_s, flag in status) for time_s, status in flight.transponder_locks.changes],
        )
        for name, flag in TRANSPONDER_LOCKS.items()
    ]
    lanes += [
        (f"station {name}", _GREEN, [(at.time_s, getattr(at, name)) for at in flight.ground_locks])
        for name in LOCK_NAMES
        if name != "code" or flight.scenario.downlink.mode == "regenerative"
    ]
    figure = _figure(2.7)
    axes = figure.subplots()
    for lane, (_, colour, changes) in enumerate(lanes):
        axes.broken_barh(_spans(changes, end_s), (lane - 0.3, 0.6), color=colour, linewidth=0)
    times_s = _thinned(flight.good)["time_s"]
    axes.vlines(times_s, len(lanes) - 0.3, len(lanes) + 0.3, color=GREY, linewidth=1)
    axes.set_yticks(range(len(lanes) + 1), [*(name for name, _, _ in lanes), "good ranges"])
    axes.set(xlim=(0, end_s), ylim=(len(lanes) + 0.6, -0.6), xlabel="time (s)")
    _tidy(axes)
    return figure


def _thinned(rows: np.ndarray) -> np.ndarray:
    return rows[:: len(rows) // _MAX_POINTS + 1]


def _residuals(flight: Flight) -> Figure:
    theory = predict(flight.scenario).of(flight.scenario.downlink.mode)
    sigma_ns, good = theory.expected_ns, flight.good
    limit_ns = max(_SHOWN_SIGMAS * sigma_ns, 1.1 * abs(good["error_ns"]).max(initial=0))
    paper = f"the paper's σ, {theory.paper_ns:.3g} ns"
    if theory.paper_ns <= _MOST_WIDENING * limit_ns:
        limit_ns = max(limit_ns, 1.3 * theory.paper_ns)
    else:
        paper += " (off the scale)"
    figure = _figure(3.6)
    series, spread = figure.subplots(1, 2, sharey=True, width_ratios=(4, 1))
    series.axhspan(
        -sigma_ns, sigma_ns, color=_BLUE, alpha=0.13, linewidth=0, label=f"expected σ, {sigma_ns:.3g} ns"
    )
    for sign, label in ((1, paper), (-1, None)):
        series.axhline(sign * theory.paper_ns, color=GREY, linestyle="--", linewidth=1, label=label)
    shown = _thinned(good)
    size = 7 if len(shown) < 200 else 2.5
    series.plot(
        shown["time_s"], shown["error_ns"], ".", color=_BLUE, markersize=size, label=f"{len(good)} good"
    )
    withdrawn = flight.ranges[~flight.ranges["good"]]
    if len(withdrawn):
        shown, edge_ns = _thinned(withdrawn), 0.97 * limit_ns
        label = f"{len(withdrawn)} withdrawn (clipped to the axis)"
        series.plot(
            shown["time_s"], shown["error_ns"].clip(-edge_ns, edge_ns), "x", color=_ORANGE, label=label
        )
    series.set(
        xlim=(0, flight.scenario.duration_s),
        ylim=(-limit_ns, limit_ns),
        xlabel="time (s)",
        ylabel="error (ns)",
    )
    figure.legend(loc="outside upper center", ncols=4, frameon=False)

    errors_ns = np.linspace(-limit_ns, limit_ns, 200)
    if len(good):
        bins = np.linspace(-limit_ns, limit_ns, 25).tolist()
        spread.hist(good["error_ns"], bins, density=True, orientation="horizontal", color=_BLUE, alpha=0.6)
    spread.plot(np.exp(-((errors_ns / sigma_ns) ** 2) / 2) / sigma_ns / sqrt(2 * pi), errors_ns, color=GREY)
    spread.set(xticks=[], xlabel="density, and theory")
    _tidy(series, spread)
    return figure


def _spectra(flight: Flight) -> Figure:
    figure = _figure(2.9)
    ends = (("Uplink", flight.uplink_samples, _BLUE), ("Downlink", flight.downlink_samples, _GREEN))
    for axes, (name, samples, colour) in zip(figure.subplots(1, 2), ends, strict=True):
        rate_mhz = flight.scenario.transponder.sample_rate_hz / 1e6
        power, frequency_mhz = map(np.asarray, psd(samples, _SPECTRUM_BINS, rate_mhz))
        if power.any():
            level_db = 10 * np.log10(np.maximum(power / np.median(power), 1e-12))
            axes.plot(frequency_mhz, level_db, color=colour, linewidth=0.8)
            axes.set_ylim(level_db.min() - 2, max(level_db.max() + 2, 10))
        axes.set(
            title=name, xlabel="frequency (MHz)", ylabel="dB above the median", xlim=frequency_mhz[[0, -1]]
        )
        _tidy(axes)
    return figure
