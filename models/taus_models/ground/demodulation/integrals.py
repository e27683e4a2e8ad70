"""The per-sample work of BPSK: the mixer, and the integrals over each symbol and each edge.

Sample n is taken to hold its value from n − ½ to n + ½. An integral between any two instants then comes
from one running sum, and the area round an edge gives the edge's time exactly, whatever the ratio of the
sample rate to the symbol rate.
"""

from math import pi, sqrt
from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray

#: The window's shoulders are measured on this many symbols of each block.
_SHOULDER_SYMBOLS = 32


@njit(cache=True, nogil=True, fastmath=True)
def accumulate(samples: NDArray[np.complex64], cycles: float, frequency: float, sums: Any) -> None:
    """Mix down, and fill `sums` with the running sum. Sample n lies between positions n and n + 1."""
    rotor = np.exp(-2j * pi * cycles)
    turn = np.exp(-2j * pi * frequency)
    total = 0j
    sums[0] = total
    for n in range(len(samples)):
        total += samples[n] * rotor
        rotor *= turn
        sums[n + 1] = total


@njit(cache=True, nogil=True, fastmath=True)
def differences(sums: Any, scale: float, out: NDArray[np.float32]) -> None:
    """Fill `out` with the I of the samples that were summed."""
    for n in range(len(out)):
        out[n] = scale * (sums[n + 1].real - sums[n].real)


@njit(cache=True, nogil=True, fastmath=True)
def _integral(sums: Any, position: float) -> complex:
    index = np.uint64(position)
    below, above, share = sums[index], sums[index + np.uint64(1)], position - index
    return complex(
        below.real + share * (above.real - below.real), below.imag + share * (above.imag - below.imag)
    )


@njit(cache=True, nogil=True, fastmath=True)
def _area(sums: Any, start: float, end: float) -> float:
    return _integral(sums, end).real - _integral(sums, start).real


@njit(cache=True, nogil=True, fastmath=True)
def detect(state: Any, sums: Any, origin: float, window: float, soft: Any) -> tuple[float, ...]:
    """Fill `soft`, and give the block's I², Q², I·Q, DTTL area, transitions, shoulder and plateau."""
    period, count, previous, product = state.period, len(soft), state.decision, state.product
    scale = 1 / sqrt(state.signal_power)
    ii = qq = iq = area = transitions = shoulder = plateau = 0.0
    before = _integral(sums, origin)
    for k in range(count):
        edge = origin + k * period
        after = _integral(sums, edge + period)
        i, q = (after.real - before.real) / period, (after.imag - before.imag) / period
        before = after
        soft[k] = complex(i * scale, q * scale)
        ii += i * i
        qq += q * q
        # I·Q is a symbol late. A carrier steered by the last symbol's noise would lift that symbol in the
        # next block's first window, which is a bias.
        iq += product
        product = i * q
        decision = 1.0 if i > 0 else -1.0
        rise = (decision - previous) / 2
        previous = decision
        area -= rise * _area(sums, edge - window / 2, edge + window / 2)
        transitions += rise * rise
        if k < _SHOULDER_SYMBOLS:
            near, far = window / 4, 3 * window / 4
            shoulder += rise * (_area(sums, edge + near, edge + far) - _area(sums, edge - far, edge - near))
            plateau += rise * i
    state.decision, state.product = previous, product
    return ii / count, qq / count, iq / count, area / count, transitions / count, shoulder / window, plateau
