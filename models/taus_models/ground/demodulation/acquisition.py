"""Finds a BPSK signal's carrier, symbol clock and level in one window, with no loop."""

from dataclasses import dataclass, replace
from math import pi

import numpy as np
from scipy import fft, ndimage

from ...theory.downlink_search import MAX_DOPPLER_RATE_HZ_S, PROBE_CHIRPS, PROBE_SHARE, SearchPlan
from .search import DETECTION_SNR, Line, Window

#: How far the symbol rate may be from that set. It allows for a sound card's clock.
RATE_TOLERANCE = 5e-3

#: A signal without noise is taken to be this strong.
MAX_ES_N0 = 1e9

#: Lower than `DETECTION_SNR`, since few bins are searched and a carrier has been found already.
_CLOCK_SNR = 15.0
#: In symbol rates: how far a preamble's other tone may lie from the peak, and what is no other carrier.
_PREAMBLE_REACH, _SAME_CARRIER = 1.1, 0.125
_FLOOR_MEDIANS = 4.0


@dataclass(frozen=True)
class Acquisition:
    """`carrier` is relative to the search's centre. `clock` has whole cycles at the symbols' edges.

    The powers are those of a symbol's mean: the signal's, and the noise's in one component.
    """

    start_s: float
    duration_s: float
    carrier: Line
    clock: Line
    signal_power: float
    noise_power: float

    @property
    def es_n0(self) -> float:
        return self.signal_power / max(2 * self.noise_power, self.signal_power / MAX_ES_N0)


def acquire(window: Window, plan: SearchPlan) -> Acquisition | None:
    """The signal within the plan's span of the window's 0 Hz, if there is one to start the loops on."""
    if not window.samples.any():
        return None
    peak_hz, middle_hz = _spectral_centres_hz(window, plan.symbol_rate_hz, plan.span_hz)
    found = _acquire_near(window, plan, peak_hz)
    # A 0101 preamble is two tones, half the symbol rate each side of the carrier. Either passes for a
    # carrier, but the symbols are strongest at the true one.
    tried_hz = found.carrier.frequency_hz if found else peak_hz
    if abs(middle_hz - tried_hz) > _SAME_CARRIER * plan.symbol_rate_hz:
        other = _acquire_near(window, plan, middle_hz)
        if other and (not found or other.signal_power > found.signal_power):
            found = other
    return found if found and plan.suffices(window.duration_s, found.es_n0) else None


def _doubled_carrier(squared: Window, plan: SearchPlan) -> Line:
    """The line in the signal's square. The longer the window, the less drift its own search can cover."""
    span_hz, steepest_hz_s = plan.symbol_rate_hz / 2, 2 * MAX_DOPPLER_RATE_HZ_S
    line = squared.strongest_line(0.0, span_hz, steepest_hz_s)
    if not plan.probes(squared.duration_s):
        return line
    part = replace(squared, samples=squared.samples[: round(PROBE_SHARE * len(squared.samples))])
    drift_hz_s = part.strongest_line(0.0, span_hz, steepest_hz_s, PROBE_CHIRPS).chirp_hz_s
    turn = np.exp(-1j * pi * drift_hz_s * (squared.times_s - line.time_s) ** 2)
    other = replace(squared, samples=squared.samples * turn).strongest_line(0.0, span_hz, steepest_hz_s)
    other = replace(other, chirp_hz_s=other.chirp_hz_s + drift_hz_s)
    return max(line, other, key=lambda each: each.amplitude)


def _acquire_near(window: Window, plan: SearchPlan, coarse_hz: float) -> Acquisition | None:
    symbol_rate_hz, scale = plan.symbol_rate_hz, np.abs(window.samples).max()
    per_symbol = window.rate_hz / symbol_rate_hz
    taps = round(per_symbol)
    centred = window.samples / scale * np.exp(-2j * pi * coarse_hz * window.times_s)
    sums = np.cumsum(centred)
    matched = Window(
        (sums[taps:] - sums[:-taps]) / taps, window.start_s + (taps + 1) / 2 / window.rate_hz, window.rate_hz
    )

    # Squaring takes the data off, and leaves a line at twice the carrier's offset.
    squared = replace(matched, samples=matched.samples**2).decimated(max(1, int(per_symbol / 2)))
    doubled = _doubled_carrier(squared, plan)
    if doubled.snr < DETECTION_SNR:
        return None
    carrier = replace(
        doubled,
        cycles=doubled.cycles / 2,
        frequency_hz=doubled.frequency_hz / 2,
        chirp_hz_s=doubled.chirp_hz_s / 2,
    )

    # The matched filter's power peaks in the middle of each symbol.
    coherent = matched.samples * np.exp(-2j * pi * carrier.cycles_at(matched.times_s))
    power = coherent.real**2
    clock = replace(matched, samples=power - power.mean() + 0j).strongest_line(
        symbol_rate_hz, RATE_TOLERANCE * symbol_rate_hz
    )
    if clock.snr < _CLOCK_SNR:
        return None
    middles = coherent[np.cos(2 * pi * clock.cycles_at(matched.times_s)) > np.cos(pi / 4)] * scale
    if not len(middles):
        return None
    noise_power = float(np.mean(middles.imag**2))
    signal_power = float(np.mean(middles.real**2)) - noise_power
    if signal_power <= 0:
        return None
    return Acquisition(
        window.start_s,
        window.duration_s,
        carrier.shifted(coarse_hz),
        replace(clock, cycles=clock.cycles + 0.5),
        signal_power,
        noise_power,
    )


def _spectral_centres_hz(window: Window, symbol_rate_hz: float, span_hz: float) -> tuple[float, float]:
    """Where the spectrum is highest, and the middle of the power round that place."""
    size = fft.next_fast_len(len(window.samples))
    power = smooth = np.abs(fft.fft(window.samples, size)) ** 2
    # Two box filters make a triangle, which is near enough the shape of the main lobe.
    width = round(0.8 * symbol_rate_hz / window.rate_hz * size) | 1
    for _ in range(2):
        smooth = ndimage.uniform_filter1d(smooth, width, mode="wrap")
    frequencies_hz = fft.fftfreq(size, 1 / window.rate_hz)
    peak = np.argmax(np.where(np.abs(frequencies_hz) <= span_hz, smooth, -np.inf))
    reach = min(round(_PREAMBLE_REACH * symbol_rate_hz / window.rate_hz * size), (size - 1) // 2)
    offsets = np.arange(-reach, reach + 1)
    near = power.take(peak + offsets, mode="wrap")
    # Less the floor, which would draw the middle back to the peak.
    weights = np.maximum(near - _FLOOR_MEDIANS * np.median(near), 0)
    shift_hz = weights @ offsets / weights.sum() * window.rate_hz / size if weights.any() else 0.0
    peak_hz = float(frequencies_hz[peak])
    return peak_hz, float(np.clip(peak_hz + shift_hz, -span_hz, span_hz))
