"""The downlink's path through a converter's hold, the transmit filter, the delay and the receive filter.

The filters are analogue, and the model is exact. An analogue filter's output, at any instant, is that of a
recursion with the same poles followed by one tap for each pole. Those taps sample an exponential B-spline, so
they also do the interpolation. Both filters are centred on the carrier.
"""

from collections.abc import Callable
from math import floor

import numpy as np
from numba import njit
from numpy import float32 as f32
from numpy.typing import NDArray

from taus_models.channel.kernels import BLOCK, add_noise, turn
from taus_models.theory.filters import ORDER, poles
from taus_models.transponder.engine import Samples

__all__ = ["TAPS", "Filters"]

#: A pole each for both filters, and one for the hold.
TAPS = 2 * ORDER + 1
_PHASES = 256
#: So many samples share one set of taps.
_RUN = 32

_Floats = NDArray[np.float32]
_Values = NDArray[np.float64]
_kernel = njit(cache=True, nogil=True, fastmath=True, error_model="numpy")


def _spline(roots: NDArray[np.complex128]) -> _Values:
    """The taps for these poles: a row for each fraction of a sample from 0 to 1, newest tap first."""
    span = len(roots) + 1
    angles = 2j * np.pi * np.fft.rfftfreq(span * _PHASES, 1 / _PHASES)
    gain = np.ones_like(angles)
    for root in roots:
        gain *= _hold(root - angles) / _hold(np.array(root))
    shape = np.fft.irfft(gain) * _PHASES
    return shape[np.arange(_PHASES + 1)[:, None] + _PHASES * np.arange(len(roots))]


def _hold(exponents: NDArray[np.complex128]) -> NDArray[np.complex128]:
    """The mean of exp(exponent·t) over one sample."""
    safe = np.where(exponents == 0, 1, exponents)
    return np.where(exponents == 0, 1, np.expm1(safe) / safe)


class Filters:
    """`bandwidth` is in cycles a sample. `spin` gives the sent carrier's turns a sample, by its number."""

    def __init__(self, bandwidth: float, spin: Callable[[_Values], _Values]) -> None:
        roots = poles(bandwidth)
        upper = np.exp(roots[: ORDER // 2])
        self._sections = np.stack([abs(1 - upper) ** 2, 2 * upper.real, -(abs(upper) ** 2)], axis=1)
        self._taps = _spline(np.concatenate([roots, roots, [0]])).astype(f32)
        self._noise_taps = _spline(roots)[0].astype(f32)
        self._sending, self._receiving = np.zeros((2, ORDER // 2, 2), np.complex128)
        self._spin = spin
        self._waiting: Samples = np.empty((0, 2), np.int16)
        #: The sent carrier's phase at the latest blocks' boundaries, and the first of those blocks.
        self._turns, self._first_block = np.zeros(1), 0

    def transmit(self, samples: Samples) -> _Floats:
        """The transmit filter's recursion on the next samples, in whole blocks, with the carrier at 0 Hz."""
        joined = np.concatenate([self._waiting, samples])
        count = len(joined) // BLOCK
        self._waiting = joined[count * BLOCK :]
        middles = BLOCK * (self._first_block + len(self._turns) - 0.5 + np.arange(count))
        turns = np.cumsum(np.concatenate([self._turns[-1:], BLOCK * self._spin(middles)]))
        self._turns = np.concatenate([self._turns, turns[1:]])
        return _transmit(joined[: count * BLOCK], turns, self._sections, self._sending)

    def receive(
        self,
        first: int,
        sent: _Floats,
        index: NDArray[np.int64],
        drift: _Values,
        carrier_turns: _Values,
        levels: tuple[float, float],
        key: np.uint64,
    ) -> NDArray[np.complex64]:
        """As `kernels.downlink_blocks`, for what `transmit` gave. It reads `TAPS` rows back."""
        knots = len(index) + 1
        blocks = (first + drift[:knots]) / BLOCK + np.arange(knots) - self._first_block
        turns = carrier_turns[:knots] + np.interp(blocks, np.arange(len(self._turns)), self._turns)
        used = min(max(floor(blocks[-1]) - 1, 0), len(self._turns) - 1)
        self._turns, self._first_block = self._turns[used:], self._first_block + used
        filters = self._taps, self._noise_taps, self._sections, self._receiving
        return _receive(first, sent, index, drift, turns, levels, key, *filters)


@_kernel
def _recurse(re: _Floats, im: _Floats, sections: _Values, state: NDArray[np.complex128]) -> None:
    """Three pairs of poles. The states are kept apart, so that they stay in the processor's registers."""
    (g0, a0, b0), (g1, a1, b1), (g2, a2, b2) = sections[0], sections[1], sections[2]
    u, uu, v, vv, w, ww = state[0, 0], state[0, 1], state[1, 0], state[1, 1], state[2, 0], state[2, 1]
    for i in range(len(re)):
        u, uu = complex(g0 * re[i] + b0 * uu.real + a0 * u.real, g0 * im[i] + b0 * uu.imag + a0 * u.imag), u
        v, vv = complex(g1 * u.real + b1 * vv.real + a1 * v.real, g1 * u.imag + b1 * vv.imag + a1 * v.imag), v
        w, ww = complex(g2 * v.real + b2 * ww.real + a2 * w.real, g2 * v.imag + b2 * ww.imag + a2 * w.imag), w
        re[i], im[i] = w.real, w.imag
    state[0, 0], state[0, 1], state[1, 0], state[1, 1], state[2, 0], state[2, 1] = u, uu, v, vv, w, ww


@_kernel
def _add_tap(out: _Floats, source: _Floats, tap: np.float32) -> None:
    for i in range(len(out)):
        out[i] += tap * source[i]


@_kernel
def _transmit(samples: Samples, turns: _Values, sections: _Values, state: NDArray[np.complex128]) -> _Floats:
    out = np.empty(samples.shape, f32)
    re, im = np.empty(BLOCK, f32), np.empty(BLOCK, f32)
    for block in range(len(turns) - 1):
        rows = slice(block * BLOCK, (block + 1) * BLOCK)
        source, target = samples[rows].ravel(), out[rows].ravel()
        for i in range(BLOCK):
            re[i], im[i] = source[2 * i], source[2 * i + 1]
        if turns[block] or turns[block + 1]:
            turn(re, im, -turns[block], turns[block] - turns[block + 1])
        _recurse(re, im, sections, state)
        for i in range(BLOCK):
            target[2 * i], target[2 * i + 1] = re[i], im[i]
    return out


@_kernel
def _interpolate(out: _Floats, sent: _Floats, row: int, offset: float, taps: _Floats, gain: float) -> None:
    """Fill `out` with pairs of I and Q from `offset` after `row` on. The hold is centred on its sample."""
    whole = floor(offset + 0.5)
    place = (offset + 0.5 - whole) * _PHASES
    phase = min(int(place), _PHASES - 1)
    out[:] = 0
    for k in range(TAPS):
        tap = taps[phase, k] + (place - phase) * (taps[phase + 1, k] - taps[phase, k])
        _add_tap(out, sent[2 * (row + whole - k) :], f32(gain * tap))


@_kernel
def _receive(
    first: int,
    sent: _Floats,
    index: NDArray[np.int64],
    drift: _Values,
    turns: _Values,
    levels: tuple[float, float],
    key: np.uint64,
    taps: _Floats,
    noise_taps: _Floats,
    sections: _Values,
    state: NDArray[np.complex128],
) -> NDArray[np.complex64]:
    out, pairs = np.empty((len(index), 2 * BLOCK), f32), sent.ravel()
    re, im, noise = np.empty(BLOCK, f32), np.empty(BLOCK, f32), np.empty((2, BLOCK + ORDER), f32)
    for block in range(len(index)):
        row, slope = out[block], (drift[block + 1] - drift[block]) / BLOCK
        for start in range(0, BLOCK, _RUN):
            offset = drift[block] + (start + (_RUN - 1) / 2) * slope
            _interpolate(
                row[2 * start : 2 * (start + _RUN)], pairs, index[block] + start, offset, taps, levels[0]
            )
        for i in range(BLOCK):
            re[i], im[i] = row[2 * i], row[2 * i + 1]
        noise[:] = 0
        add_noise(noise[0], noise[1], key, first + block * BLOCK, levels[1])
        for k in range(1, ORDER):
            _add_tap(re, noise[0, ORDER - k :], noise_taps[k])
            _add_tap(im, noise[1, ORDER - k :], noise_taps[k])
        _recurse(re, im, sections, state)
        turn(re, im, turns[block], turns[block + 1] - turns[block])
        for i in range(BLOCK):
            row[2 * i], row[2 * i + 1] = re[i], im[i]
    return out.ravel().view(np.complex64)
