"""How well decoded frames time a marker. The station steers by this, and predictions count on it.

With known symbols the variance is B / (P/N0 · β²), where P is the telemetry's power before the filters and β²
is the mean square angular frequency of its waveform. The station gives up a little of β², because it weighs
each edge in a window. Densities are plain ratios, in hertz.
"""

from functools import lru_cache
from math import ceil, pi, tau

import numpy as np
from numpy.typing import NDArray

from taus_models.scenario.keys import is_unset
from taus_models.scenario.told import DownlinkFormat, GroundSettings
from taus_models.theory.filters import pair_response

__all__ = [
    "PATIENCE_S",
    "PICK_SIGMAS",
    "SLICES",
    "SPAN",
    "WINDOW_SIGMAS",
    "bound_beta2",
    "edge_windows_s",
    "fit_bw_hz",
    "passed_share",
    "pick_s",
    "settled_beta2",
    "times_by_frames",
]

#: A cubic that is fitted over SPAN / B seconds has the noise bandwidth B at its middle.
SPAN = 9 / 8
#: That span is measured in this many slices.
SLICES = 47
#: An edge's window is at least this many standard deviations of the fit's prediction.
WINDOW_SIGMAS = 8.0
#: The right half cycle of a subcarrier must lead every other by this many standard deviations.
PICK_SIGMAS = 6.5
#: A range waits no longer than this for that to be borne out after it.
PATIENCE_S = 600.0

#: The fit's prediction has this many times the standard deviation of its middle.
_PREDICTION_EXCESS = 3.0
#: Unless it is set, the bandwidth is that which leaves this jitter, within these limits.
_WANTED_JITTER_S, _BWS_HZ = 1.5e-9, (0.1, 10.0)
_LEAST_SLICE_SYMBOLS = 4
#: The share of a half cycle over which a window matches a sine's slope best.
_SINE_WINDOW = 0.74
#: A sharp edge spreads over this many samples. A filter above this share of the sample rate leaves aliases,
#: which a window of two samples keeps out.
_SHARP_SAMPLES, _ALIASING = 4.0, 0.27

_Values = NDArray[np.float64]


def times_by_frames(downlink: DownlinkFormat, ground: GroundSettings) -> bool:
    """Whether telemetry ranging takes its times from decoded frames, and not from the symbol loop."""
    if ground.marker_timing != "auto":
        return ground.marker_timing == "frames"
    return bool(downlink.block_code) or not downlink.is_plain_bpsk


def edge_windows_s(downlink: DownlinkFormat, sample_rate_hz: float) -> list[float]:
    """The windows in which an edge may be weighed, from the widest to the narrowest."""
    widest_s, bandwidth_hz = 0.5 / downlink.fundamental_hz, downlink.bandwidth_hz
    if downlink.sine_subcarrier:
        return [_SINE_WINDOW * widest_s]
    if bandwidth_hz is None or bandwidth_hz > sample_rate_hz / 2:
        windows_s = [_SHARP_SAMPLES / sample_rate_hz]
    else:
        windows_s = [
            2 / sample_rate_hz if bandwidth_hz > _ALIASING * sample_rate_hz else 0.125 / bandwidth_hz
        ]
    while windows_s[-1] < widest_s:
        windows_s.append(2 * windows_s[-1])
    return [widest_s, *windows_s[-2::-1]]


def bound_beta2(downlink: DownlinkFormat, sample_rate_hz: float) -> float:
    """β² of the waveform within the filters' bandwidth, or without them within that of the samples."""
    return float(_spectrum(downlink, downlink.bandwidth_hz or sample_rate_hz / 2)[1].sum())


def passed_share(downlink: DownlinkFormat) -> float:
    """The share of the telemetry's power that the transmit filter passes."""
    if downlink.bandwidth_hz is None:
        return 1.0
    frequencies_hz, parts = _spectrum(downlink, 2 * downlink.bandwidth_hz)
    return float(
        parts / (tau * frequencies_hz) ** 2 @ abs(pair_response(frequencies_hz, downlink.bandwidth_hz))
    )


def fit_bw_hz(
    downlink: DownlinkFormat, ground: GroundSettings, sample_rate_hz: float, data_n0_hz: float
) -> float:
    """The fit's noise bandwidth: as the station set it, or else what suits the downlink."""
    bandwidth_hz = float(ground.symbol_loop_bw_hz)
    if is_unset(ground.symbol_loop_bw_hz):
        best = _window_beta2s(downlink, sample_rate_hz)[-1][1]
        bandwidth_hz = min(max(_WANTED_JITTER_S**2 * data_n0_hz * best, _BWS_HZ[0]), _BWS_HZ[1])
    return min(bandwidth_hz, SPAN * downlink.symbol_rate_hz / SLICES / _LEAST_SLICE_SYMBOLS)


def settled_beta2(downlink: DownlinkFormat, sample_rate_hz: float, loop_snr: float) -> float:
    """β² as the station uses it, in the narrowest window that P/N0 over the fit's bandwidth allows."""
    choices = _window_beta2s(downlink, sample_rate_hz)
    least = (WINDOW_SIGMAS * _PREDICTION_EXCESS) ** 2 / loop_snr
    edge_s = 0.5 / downlink.bandwidth_hz if downlink.bandwidth_hz else 0.0
    safe = [beta2 for window_s, beta2 in choices if max(window_s, edge_s) ** 2 * beta2 >= least]
    return safe[-1] if safe else choices[0][1]


def pick_s(downlink: DownlinkFormat, data_n0_hz: float) -> float:
    """About how long the symbols' edges take to pick the subcarrier's half cycle."""
    return PICK_SIGMAS**2 * 2 * downlink.subcarrier_cycles / data_n0_hz


@lru_cache(maxsize=64)
def _window_beta2s(downlink: DownlinkFormat, sample_rate_hz: float) -> list[tuple[float, float]]:
    """Each window, with β² as a reference that is matched to the filters gets it there."""
    windows_s, bandwidth_hz = edge_windows_s(downlink, sample_rate_hz), downlink.bandwidth_hz
    if bandwidth_hz is None and not downlink.sine_subcarrier:
        edges_hz = downlink.symbol_rate_hz * abs(2 * downlink.subcarrier_cycles - 0.5)
        return [(window_s, 4 * edges_hz / window_s) for window_s in windows_s]
    top_hz = min(2 * (bandwidth_hz or sample_rate_hz), sample_rate_hz / 2)
    frequencies_hz, parts = _spectrum(downlink, top_hz)
    passed = abs(pair_response(frequencies_hz, bandwidth_hz))
    # The transponder's samples are means, and its converter holds them.
    held = np.sinc(frequencies_hz / sample_rate_hz)
    found = []
    for window_s in windows_s:
        weights = np.sinc(frequencies_hz * window_s) * passed * held
        beta2 = (parts @ (weights * passed * held**2)) ** 2 / (parts @ (weights**2 * passed))
        if downlink.sine_subcarrier:
            beta2 *= 8 / pi**2 * np.sin(pi * _SINE_WINDOW / 2) ** 2 / _SINE_WINDOW
        found.append((window_s, float(beta2)))
    return found


def _spectrum(downlink: DownlinkFormat, top_hz: float) -> tuple[_Values, _Values]:
    """Frequencies up to `top_hz`, and the part of β² that lies at each and at its mirror image."""
    rate_hz, fundamental_hz = downlink.symbol_rate_hz, downlink.fundamental_hz
    if downlink.sine_subcarrier:
        return np.array([fundamental_hz]), np.array([(tau * fundamental_hz) ** 2])
    step_hz = rate_hz / 8
    frequencies_hz = (np.arange(ceil(top_hz / step_hz - 0.5)) + 0.5) * step_hz
    parts = 8 * rate_hz * step_hz * np.sin(pi * frequencies_hz / rate_hz) ** 2
    if downlink.subcarrier_cycles:
        parts *= np.tan(pi / 2 * frequencies_hz / fundamental_hz) ** 2
    return frequencies_hz, parts
