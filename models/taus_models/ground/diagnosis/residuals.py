"""Ranges about a smooth fit, which is all that a station can judge them by without an orbit."""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial import Chebyshev
from numpy.typing import NDArray

from ..results import Range

#: Each polynomial spans about this long, and this many ranges if that is longer.
PIECE_S, _PIECE_RANGES = 60.0, 40
_MAX_DEGREE = 6
_RANGES_A_TERM = 3
MIN_RANGES = 4


def residuals_ns(ranges: Sequence[Range]) -> NDArray[np.float64]:
    """Of `MIN_RANGES` or more, in order of time. They are scaled up by what the fit has absorbed."""
    times_s = np.array([each.receive_time_s for each in ranges])
    starts = [0]
    while True:
        start = max(int(times_s.searchsorted(times_s[starts[-1]] + PIECE_S)), starts[-1] + _PIECE_RANGES)
        if start > len(ranges) - _PIECE_RANGES // 2:
            break
        starts.append(start)
    ends = [*starts[1:], len(ranges)]
    return np.concatenate([_piece(ranges[a:b], times_s[a:b]) for a, b in zip(starts, ends, strict=True)])


def _piece(ranges: Sequence[Range], times_s: NDArray[np.float64]) -> NDArray[np.float64]:
    """The degree is chosen by the Bayesian information criterion."""
    values_ns = np.array([1e9 * float(each.light_time_s - ranges[0].light_time_s) for each in ranges])
    count = len(ranges)
    highest = min(max(count // _RANGES_A_TERM - 1, 2), _MAX_DEGREE, len(set(times_s)) - 1)
    fits = [values_ns - values_ns.mean()]
    fits += [values_ns - Chebyshev.fit(times_s, values_ns, n)(times_s) for n in range(1, highest + 1)]
    degree = int(np.argmin([left @ left * count ** (n / count) for n, left in enumerate(fits)]))
    scaled: NDArray[np.float64] = fits[degree] * np.sqrt(count / (count - degree - 1))
    return scaled
