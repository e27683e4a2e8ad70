"""The change of light time that two-way Doppler has counted."""

from collections.abc import Iterable, Iterator, Sequence
from math import sqrt

import numpy as np
from scipy.constants import speed_of_light
from scipy.interpolate import CubicSpline

from ..ranging.continuity import Values
from ..results import Doppler

#: Differences of this order hide the motion and leave the noise. It takes as many counts to form one.
MIN_COUNTS = 4
#: A step of 1 gives fourth differences of 1, −3, 3 and −1.
_STEP_ENERGY = 20
#: A random walk's middle differs from its mean by this share of the variance that it gains from end to end.
_MIDDLE_SHARE = 1 / 12
_MIN_THINNED = 16
#: Counts adjoin if their ends are this close, as a share of their length.
_SLACK = 1e-6


class Carry:
    """Counts that adjoin. Its times are those of the ranges, which are earlier by the transponder's delay."""

    def __init__(self, counts: Sequence[Doppler], delay_s: float) -> None:
        middles_s, intervals_s, rates_m_s = np.array(
            [(each.receive_time_s, each.interval_s, each.range_rate_m_s) for each in counts]
        ).T
        self._edges_s = np.append(middles_s[0] - intervals_s[0] / 2, middles_s + intervals_s / 2) - delay_s
        # Received / sent = (1 − v/c) / (1 + v/c), and that is 1 less the light time's rate.
        self._gains_ns = 2e9 * rates_m_s / (speed_of_light + rates_m_s) * intervals_s
        self.start_s, self.end_s = self._edges_s[[0, -1]]

    def between(self, times_s: Values, instant_s: float) -> tuple[Values, float]:
        """The light time at each of `times_s` less that at `instant_s`, and the σ of their mean, in ns."""
        first, last = np.searchsorted(self._edges_s, times_s[[0, -1]], "right") - (1, 0)
        first = max(min(first, (first + last - MIN_COUNTS) // 2, len(self._gains_ns) - MIN_COUNTS), 0)
        last = max(last, first + MIN_COUNTS)
        edges_s = self._edges_s[first : last + 1] - instant_s
        change_ns = np.append(0.0, np.cumsum(self._gains_ns[first:last]))
        curve = CubicSpline(edges_s, change_ns)
        used = min(max(np.ptp(times_s) / (edges_s[1] - edges_s[0]), 1) / (len(edges_s) - 1), 1)
        return curve(times_s - instant_s) - curve(0.0), sqrt(used * _MIDDLE_SHARE * _wander(change_ns))


def carries(counts: Iterable[Doppler], delay_s: float) -> Iterator[Carry]:
    """Each unbroken run of range rates that is long enough to use."""
    runs: list[list[Doppler]] = [[]]
    for count in counts:
        if count.range_rate_m_s is not None:
            if runs[-1] and not _adjoin(runs[-1][-1], count):
                runs.append([])
            runs[-1].append(count)
    return (Carry(run, delay_s) for run in runs if len(run) >= MIN_COUNTS)


def _adjoin(earlier: Doppler, later: Doppler) -> bool:
    gap_s = later.receive_time_s - earlier.receive_time_s - (earlier.interval_s + later.interval_s) / 2
    return abs(gap_s) < _SLACK * later.interval_s


def _wander(change_ns: Values) -> float:
    """The variance that the count gains from end to end, if all its roughness is a random walk.

    That takes in cycle slips, and motion too quick for the counts' length. The phase noise of the loops does
    not add up, and counts for less when the edges are thinned, so the least of all thinnings is taken.
    """
    variances: list[float] = []
    while not variances or len(change_ns) >= _MIN_THINNED:
        steps = len(change_ns) - 1
        variances.append(float(np.mean(np.diff(change_ns, MIN_COUNTS) ** 2)) * steps / _STEP_ENERGY)
        change_ns = change_ns[::2]
    return min(variances)
