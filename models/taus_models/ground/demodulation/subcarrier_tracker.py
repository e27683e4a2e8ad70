"""Tracks symbols on a subcarrier that is coherent with them. Time is in samples.

One Costas loop follows the subcarrier, whose cycles then rule off the symbols. It cannot tell one half cycle
from another, so a slow DTTL finds how far the symbols' boundaries stand from that ruling.
"""

from math import ceil, floor, pi, sqrt
from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray

from ...scenario.told import DownlinkFormat
from ...theory.carrier_loops import MAX_BANDWIDTH_INTERVAL
from ...theory.filters import pair_response
from ...theory.subcarrier_loops import BOUNDARY_WINDOW, boundary_bw_hz, boundary_density_hz, subcarrier_bw_hz
from ...theory.symbol_loop import dttl_gain
from .acquisition import MAX_ES_N0
from .dttl import MIN_DENSITY, UNSETTLED
from .integrals import detect
from .loop import clipped, corrections, geared, smoothed
from .tracker import KNOT

_WHOLE_FIELDS = ("symbol", "edge_whole", "settled_from")
_REAL_FIELDS = (
    # Settings
    "sample_rate_hz",
    "cycles",  # of the subcarrier in a symbol
    "mean_symbols",  # the levels and the lock detector are means over so many
    "least_coherence",
    # The ruling: the subcarrier has phase 0 at the next symbol's edge
    "edge_fraction",
    "period",
    "stretch",
    # The symbol's boundary less that edge, and its standard deviation
    "offset",
    "jitter",
    "boundary_bandwidth",
    "age",
    "decision",
    "product",
    "signal_power",
    "noise_power",
    "coherence",
    "density",
)
STATE = np.dtype([(name, np.int64) for name in _WHOLE_FIELDS] + [(name, float) for name in _REAL_FIELDS])

_TABLE_BITS, _PHASE_BITS = 12, 64
_MAX_BLOCK_SYMBOLS, _MAX_BLOCK_SAMPLES = 256, 1 << 16
#: Bandwidth times age for the boundaries' loop, which then acts as a growing mean does.
_BOUNDARY_GEAR = 0.5
#: A strong signal may leave the boundaries anywhere in this share of a half cycle, where it has no power.
_FLAT_SHARE = 0.25


def references(downlink: DownlinkFormat, sample_rate_hz: float) -> NDArray[np.float32]:
    """One cycle of the subcarrier as it arrives, and its fundamental's slope. Each has unit power."""
    top = 1 if downlink.sine_subcarrier else sample_rate_hz / 2 / downlink.fundamental_hz
    orders = np.arange(1, min(top, (1 << _TABLE_BITS - 1) - 1) + 0.5, 2).astype(int)
    frequencies_hz = orders * downlink.fundamental_hz
    gains = pair_response(frequencies_hz, downlink.bandwidth_hz) * np.sinc(frequencies_hz / sample_rate_hz)
    lines = np.zeros((2, (1 << _TABLE_BITS - 1) + 1), complex)
    lines[0, orders], lines[1, 1] = -1j * gains / orders, gains[0]
    waves = np.fft.irfft(lines)
    return np.ascontiguousarray((waves / waves.std(axis=1, keepdims=True)).T, np.float32)


@njit(cache=True, nogil=True, fastmath=True)
def _mix(samples: Any, table: Any, cycles: float, frequency: float, sums: Any, waveform: Any) -> None:
    """Fill `sums` with the running sum of the samples times each reference, and `waveform` with the first."""
    half = 2.0 ** (_PHASE_BITS - 1)
    phase = np.uint64((cycles + 0.5 / len(table)) % 1 * half) << np.uint64(1)
    step = np.uint64(frequency * half) << np.uint64(1)
    along = across = 0.0
    sums[0] = 0
    for n in range(len(samples)):
        row = phase >> np.uint64(_PHASE_BITS - _TABLE_BITS)
        waveform[n] = table[row, 0]
        along += samples[n] * table[row, 0]
        across += samples[n] * table[row, 1]
        sums[n + 1] = complex(along, across)
        phase += step


@njit(cache=True, nogil=True)
def _follow_levels(state: Any, ii: float, qq: float, transitions: float, count: int) -> None:
    weight = count / max(state.mean_symbols, 8 * count)
    state.coherence = smoothed(state.coherence, (ii - qq) / (ii + qq) if ii + qq > 0 else 0.0, weight)
    state.noise_power = smoothed(state.noise_power, qq, weight)
    state.signal_power = max(smoothed(state.signal_power, ii - qq, weight), state.signal_power / 2)
    state.density = smoothed(state.density, transitions, weight)


@njit(cache=True, nogil=True)
def _steer_boundary(state: Any, area: float, es_n0: float, bandwidth: float, length: float) -> None:
    gain = dttl_gain(es_n0, BOUNDARY_WINDOW) * max(state.density, MIN_DENSITY)
    error = clipped(area / (2 * sqrt(state.signal_power) * gain), 4 * state.period)
    state.offset += clipped(4 * bandwidth * length * error, state.period / 8)
    noise = BOUNDARY_WINDOW * bandwidth / (2 * boundary_density_hz(1 / state.period, es_n0))
    state.jitter = state.period * sqrt(noise + (_FLAT_SHARE / (2 * state.cycles)) ** 2)
    if state.settled_from == UNSETTLED and bandwidth == state.boundary_bandwidth:
        state.settled_from = state.symbol


@njit(cache=True, nogil=True)
def _advance(state: Any, count: int, steps: tuple[float, float, float]) -> None:
    length = count * state.period
    advance = length * (1 + state.stretch * length / 2) + clipped(steps[0], state.period / state.cycles / 8)
    state.period *= 1 + state.stretch * length + steps[1]
    state.stretch += steps[2]
    whole = floor(state.edge_fraction + advance)
    state.edge_whole += whole
    state.edge_fraction += advance - whole
    state.symbol += count
    state.age += length


@njit(cache=True, nogil=True)
def track(states: Any, samples: Any, first: int, table: Any, waveform: Any) -> tuple[Any, Any, Any]:
    """Run as far as `samples` reach, or until lock is lost. `first` is the number of their first one.

    Gives the symbols' I and Q, near ±1, knots of the ruling, and the boundaries' offset at each knot.
    `waveform` gets the subcarrier as it arrives, up to the next symbol's boundary.
    """
    state = states[0]
    soft = np.empty(int(2 * len(samples) / state.period) + 1, np.complex64)
    knots, offsets = np.empty(len(soft), KNOT), np.empty(len(soft))
    sums = np.empty(min(len(samples), _MAX_BLOCK_SAMPLES + int(4 * state.period)) + 8, np.complex128)
    done = blocks = 0
    while state.coherence > state.least_coherence:
        period, rate_hz = state.period, state.sample_rate_hz
        es_n0 = state.signal_power / max(2 * state.noise_power, state.signal_power / MAX_ES_N0)
        bandwidth = geared(subcarrier_bw_hz(rate_hz / period, es_n0) / rate_hz, state.age)
        state.boundary_bandwidth = boundary_bw_hz(rate_hz / period, es_n0) / rate_hz
        boundary_bandwidth = max(state.boundary_bandwidth, _BOUNDARY_GEAR / state.age)
        longest = min(MAX_BANDWIDTH_INTERVAL / max(bandwidth, boundary_bandwidth), _MAX_BLOCK_SAMPLES)
        count = max(1, min(int(longest / period), _MAX_BLOCK_SYMBOLS))
        length, window = count * period, BOUNDARY_WINDOW * period

        lead = ceil(3 * window / 4 - state.offset) + 1
        origin = lead + state.edge_fraction + state.offset + 0.5
        start, span = state.edge_whole - lead - first, ceil(origin + length) + 2
        if start < 0:  # the clock has run away
            state.coherence = 0.0
            break
        if start + span > len(samples) or span >= len(sums) or done + count > len(soft):
            break
        frequency, rows = state.cycles / period, slice(start, start + span)
        _mix(samples[rows], table, -frequency * (lead + state.edge_fraction), frequency, sums, waveform[rows])
        ii, qq, iq, area, transitions, _, _ = detect(state, sums, origin, window, soft[done : done + count])
        done += count

        _follow_levels(state, ii, qq, transitions, count)
        _steer_boundary(state, area, es_n0, boundary_bandwidth, length)
        late = -iq / max(state.signal_power, (ii + qq) / 64) / (2 * pi * frequency)
        _advance(state, count, corrections(late, bandwidth, length))
        knot = knots[blocks]
        knot.symbol, knot.whole, knot.fraction = state.symbol, state.edge_whole, state.edge_fraction
        offsets[blocks] = state.offset
        blocks += 1
    return soft[:done], knots[:blocks].copy(), offsets[:blocks]
