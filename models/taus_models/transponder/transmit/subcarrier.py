"""Subcarriers that start afresh at every symbol edge. Times are in 2⁻³² samples from the first of `out`."""

import numba
import numpy as np
from numpy.typing import NDArray

from ...core.design import (
    ANGLE_BITS,
    ENVELOPE,
    FULL_SCALE,
    PERIOD_FRACTION_BITS,
    PHASE_BITS,
    SINE_BITS,
    SINE_PHASE_BITS,
    SINE_PLACE_BITS,
    SINE_STEP_SHIFT,
)
from .bpsk import at_edge

_HALF_CYCLE_ROWS = 1 << ANGLE_BITS - 1
_HALF_CYCLE = np.exp(1j * np.pi * np.arange(_HALF_CYCLE_ROWS) / _HALF_CYCLE_ROWS)
_SINE = np.round(((1 << SINE_BITS) - 1) * _HALF_CYCLE.imag).astype(np.int64)
_INDEX = np.round(ENVELOPE * np.stack([_HALF_CYCLE.real, _HALF_CYCLE.imag], axis=1)).astype(np.int16)
_ROW_SHIFT = PHASE_BITS - ANGLE_BITS


@numba.njit(cache=True, nogil=True)
def shape_square(
    symbols: NDArray[np.uint8], edge: int, period: int, half: int, out: NDArray[np.int16]
) -> None:
    """As `bpsk.shape`, with the level turned over every `half` from each symbol's edge."""
    index, start = 0, edge - period
    turns = (-start - 1) // half
    level, turn = (2 * np.int64(symbols[0]) - 1) * (1 - 2 * (turns & 1)), start + (turns + 1) * half
    for n in range(len(out)):
        out[n] = level * FULL_SCALE
        if edge >> PERIOD_FRACTION_BITS == n:
            index += 1
            previous, level = level, 2 * np.int64(symbols[index]) - 1
            out[n] = at_edge(previous, level, edge)
            edge, turn = edge + period, edge + half
        elif turn >> PERIOD_FRACTION_BITS == n:
            level = -level
            out[n] = at_edge(-level, level, turn)
            turn += half


@numba.njit(cache=True, nogil=True)
def _first_phase(edge: int, step: int) -> int:
    """The phase at the middle of the sample that holds `edge`."""
    place = edge >> PERIOD_FRACTION_BITS - SINE_PLACE_BITS & (1 << SINE_PLACE_BITS) - 1
    to_middle = (1 << SINE_PLACE_BITS - 1) - 1 - place
    return to_middle * (step >> SINE_STEP_SHIFT) >> SINE_PLACE_BITS - SINE_STEP_SHIFT


@numba.njit(cache=True, nogil=True)
def shape_sine(
    edge: int,
    period: int,
    step: int,
    peak: int,
    remainders: NDArray[np.int64],
    level: NDArray[np.int16],
    out: NDArray[np.int16],
) -> None:
    """Fill `out` with ENVELOPE·(cos, sin) of |peak·sine|, and give BPSK's `level` the sine's sign.

    What the two tables' rows leave of the phase and of the angle is carried on in `remainders`. Otherwise a
    whole number of samples in a cycle would repeat the same rounding for ever, which is a delay.
    """
    start = edge - period
    phase = _first_phase(start, step) - (start >> PERIOD_FRACTION_BITS) * step
    for n in range(len(out)):
        if edge >> PERIOD_FRACTION_BITS == n:
            phase = _first_phase(edge, step)
            edge += period
        phase &= (1 << SINE_PHASE_BITS) - 1
        row, remainders[0] = divmod((phase >> SINE_PHASE_BITS - PHASE_BITS) + remainders[0], 1 << _ROW_SHIFT)
        angle, remainders[1] = divmod(_SINE[row % _HALF_CYCLE_ROWS] * peak + remainders[1], 1 << _ROW_SHIFT)
        out[n, 0], out[n, 1] = _INDEX[angle % _HALF_CYCLE_ROWS]
        if row & _HALF_CYCLE_ROWS:
            level[n] = -level[n]
        phase += step
