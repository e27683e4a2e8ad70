"""The report of one recording: spectrum, constellation, levels, locks and residuals."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter
from numpy.typing import NDArray

from taus.messages import sentence
from taus.report.drawing import COLOURS, GREY, panels
from taus.report.page import Section, write_page
from taus_models.ground.diagnosis.residuals import MIN_RANGES, PIECE_S, residuals_ns
from taus_models.ground.diagnosis.survey import Survey
from taus_models.ground.results import LOCK_NAMES

_BLUE, _ORANGE, _GREEN = COLOURS[:3]
#: No plot shows more than this many decibels.
_RANGE_DB = 100.0
_CONSTELLATION_LIMIT = 2.5
_MANY_POINTS = 200
_LANE = 0.6


def write_ground_report(
    path: Path, title: str, survey: Survey, rows: Sequence[tuple[str, object]], alerts: Sequence[str]
) -> None:
    """Write the report of `survey`, with `rows` as its table of results."""
    told = survey.told
    settings = "\n".join(
        f"{section}.{key} = {_shown(value)}"
        for section, keys in (("downlink", told.downlink), ("ground", told.ground))
        for key, value in vars(keys).items()
    )
    sections = [
        Section("Result", rows=rows),
        _spectrum(survey),
        _constellation(survey),
        _course(survey),
        _residuals(survey),
        Section("Settings", listing=settings),
    ]
    write_page(path, title, sections, [sentence(alert) for alert in alerts], "Received")


def _shown(value: object) -> str:
    return "auto" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def _decibels(power: NDArray[np.float64], reference: float) -> NDArray[np.float64]:
    """Zero leaves a gap."""
    return 10 * np.log10(np.where(power > 0, power, np.nan) / reference)


def _spectrum(survey: Survey) -> Section:
    spectra, centre_hz = survey.spectra, survey.told.ground.centre_hz
    if not spectra.mean.any():
        return Section("Spectrum", "There is none, since the recording is too short or holds only zeros.")
    floor = max(float(np.median(spectra.mean)), spectra.mean.max() / 10 ** (_RANGE_DB / 10))
    figure, (whole, course) = panels(1, 2, 3.2)
    edges_hz = spectra.frequencies_hz[[0, -1]]
    whole.plot(spectra.frequencies_hz, _decibels(spectra.mean, floor), color=_BLUE, linewidth=0.8)
    whole.axvspan(centre_hz - spectra.span_hz, centre_hz + spectra.span_hz, color=_GREEN, alpha=0.15, lw=0)
    whole.set(xlim=edges_hz, xlabel="frequency (Hz)", ylabel="dB above the median")
    whole.locator_params("x", nbins=5)
    whole.xaxis.set_major_formatter(EngFormatter(sep=""))

    levels_db = _decibels(spectra.course.means.T, floor)
    low_db, high_db = np.nanpercentile(levels_db, (10, 99.9))
    extent = (0, spectra.course.edges_s[-1], spectra.near_hz[0], spectra.near_hz[1])
    image = course.imshow(
        levels_db, aspect="auto", origin="lower", extent=extent, vmin=low_db, vmax=max(high_db, low_db + 10)
    )
    figure.colorbar(image, ax=course, label="dB above the median")
    course.set(xlabel="time (s)", ylabel="frequency (Hz)")
    course.yaxis.set_major_formatter(EngFormatter(sep=""))
    course.grid(visible=False)
    text = "The spectrum of the unprocessed samples. The first carrier search covered the shaded band."
    return Section("Spectrum", text, figure=figure)


def _constellation(survey: Survey) -> Section:
    points = survey.points
    if not len(points):
        return Section("Constellation", "There is none, since the symbol loop never locked.")
    limits = (-_CONSTELLATION_LIMIT, _CONSTELLATION_LIMIT)
    figure, (plane, spread) = panels(1, 2, 3.0)
    plane.plot(points.real, points.imag, ".", color=_BLUE, markersize=2, alpha=0.4, markeredgewidth=0)
    plane.set(xlim=limits, ylim=(0.6 * limits[0], 0.6 * limits[1]), aspect="equal", xlabel="I", ylabel="Q")
    spread.stairs(*np.histogram(points.real, 80, limits), fill=True, color=_BLUE, alpha=0.6)
    spread.set(xlim=limits, xlabel="I", ylabel="symbols")
    text = (
        f"{len(points):,} symbols, taken from the whole time in symbol lock. BPSK appears as two clusters "
        "at ±1. A cluster at the origin is noise, received while the loops still reported lock."
    )
    return Section("Constellation", text, figure=figure)


def _course(survey: Survey) -> Section:
    counts = survey.doppler.items
    heights = [1.0, 1.0, *([1.0] if counts else []), 1.5]
    figure, (level, quality, *rest, lanes) = panels(
        len(heights), 1, 1.35 * sum(heights), sharex=True, height_ratios=heights
    )
    power, offset = survey.levels.means.T
    highest = np.nanmax(power, initial=0) or 1.0
    level.stairs(_decibels(power, highest), survey.levels.edges_s, baseline=None, color=_BLUE, label="input")
    if np.nansum(offset):
        levels_db = _decibels(offset, highest)
        level.stairs(levels_db, survey.levels.edges_s, baseline=None, color=_ORANGE, label="its DC offset")
        level.legend(loc="lower right", bbox_to_anchor=(1, 0.95), ncols=2, frameon=False, borderpad=0)
    level.set(ylabel="power (dB)", ylim=(min(level.get_ylim()[0], -5), 1))
    edges_s, ratios = survey.es_n0()
    if np.isfinite(ratios).any():
        quality.stairs(_decibels(ratios, 1.0), edges_s, baseline=None, color=_BLUE)
    else:
        quality.set(yticks=[])
    quality.set(ylabel="Es/N0 (dB)")
    for carrier in rest:
        times_s, offsets_hz = [each.receive_time_s for each in counts], [each.offset_hz for each in counts]
        carrier.plot(times_s, offsets_hz, ".", color=_BLUE, markersize=4)
        carrier.ticklabel_format(axis="y", useOffset=False)
        carrier.set(ylabel="carrier (Hz)")
    _draw_lanes(lanes, survey)
    lanes.set(xlim=(0, survey.end_s or 1), xlabel="time (s)")
    text = (
        "Power is shown relative to its maximum. Es/N0 is estimated from the soft symbols, so distortion "
        "lowers it too."
    )
    return Section("Levels and locks", text, figure=figure)


def _draw_lanes(axes: Axes, survey: Survey) -> None:
    lanes = [
        (f"{name} lock", _GREEN, survey.locks.edges_s, shares)
        for name, shares in zip(LOCK_NAMES, np.nan_to_num(survey.locks.means.T), strict=True)
        if name != "code" or survey.told.downlink.mode == "regenerative"
    ]
    lanes += [
        (name, _BLUE if name.startswith("good") else _ORANGE, events.edges_s, np.sign(events.counts))
        for name, events in survey.events.items()
        if name == "good frames" or events.counts.any()
    ]
    for lane, (_, colour, edges_s, shares) in enumerate(lanes):
        if len(shares):
            base = lane + _LANE / 2
            axes.stairs(base - _LANE * shares, edges_s, baseline=base, fill=True, color=colour, linewidth=0)
    axes.set_yticks(range(len(lanes)), [name for name, *_ in lanes])
    axes.set(ylim=(len(lanes) - 0.4, -0.6))


def _residuals(survey: Survey) -> Section:
    ranges = sorted(survey.ranges.items, key=lambda each: each.receive_time_s)
    if len(ranges) < MIN_RANGES:
        return Section("Range residuals", f"There are none, since a fit needs {MIN_RANGES} good ranges.")
    times_s = np.array([each.receive_time_s for each in ranges])
    left_ns, sigmas_ns = residuals_ns(ranges), np.array([each.sigma_ns for each in ranges])
    rows = [("ranges shown", f"{len(ranges):,}"), ("rms", f"{np.sqrt(np.mean(left_ns**2)):.3g} ns")]
    if (known := sigmas_ns > 0).any():
        rows.append(("rms over σ", f"{np.sqrt(np.mean((left_ns / sigmas_ns)[known] ** 2)):.2f}"))
    text = (
        f"The good ranges' round-trip times, less polynomials fitted over {PIECE_S:g} s or more each. The "
        "residuals show the noise, but not a bias or any error that is as smooth as the motion."
    )
    return Section("Range residuals", text, rows, _residual_plot(times_s, left_ns, sigmas_ns, survey.end_s))


def _residual_plot(
    times_s: NDArray[np.float64], left_ns: NDArray[np.float64], sigmas_ns: NDArray[np.float64], end_s: float
) -> Figure:
    figure, (axes,) = panels(1, 1, 3.0)
    axes.fill_between(times_s, -sigmas_ns, sigmas_ns, color=_BLUE, alpha=0.15, lw=0, label="±σ of each range")
    axes.axhline(0, color=GREY, linewidth=0.8)
    size = 7 if len(times_s) < _MANY_POINTS else 2.5
    axes.plot(times_s, left_ns, ".", color=_BLUE, markersize=size, label="residual")
    axes.set(xlim=(0, end_s), xlabel="time (s)", ylabel="residual (ns)")
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    return figure
