"""The uplink's level as the frames report it: the jitter that the transponder expects of its measurements."""

from bisect import bisect_left, bisect_right

import numpy as np

from ...ranging.field import LEVEL_MANTISSA_BITS, LEVEL_PART_BITS, level_chips
from ..timing import UplinkTiming

#: In units of 1 / the transponder's chip loop bandwidth: how often a report is kept, how far round a range
#: the reports are averaged, and how far a disturbance is heeded.
_SPACING, _MEAN_REACH, _PEAK_REACH = 0.1, 2.0, 12.0
#: A tone's report swings with its beat, so the peak counts. Noise alone leaves none this high over the mean.
_PEAK_OVER_MEAN = 1.6


class Levels:
    """A core that is not set to report sends zeros, and then every answer is None."""

    def __init__(self, timing: UplinkTiming) -> None:
        self._chip_rate_hz = timing.chip_rate_hz
        self._response_s = 1 / timing.transponder_loop_bw_hz
        self.latest_s: float | None = None
        self._top, self._top_is_sure = 0, True
        self._bottom: tuple[float, int] | None = None
        self._times_s: list[float] = []
        self._jitters_s: list[float] = []

    def take(self, time_s: float, count: int, part: int | None, sure: bool = True) -> None:
        """Take a frame's master channel count and its part of the level, or None if it shows no code lock.

        A wrong bit in the top part is a large error, so one that is not `sure` counts only if it is repeated.
        """
        if part is None:
            self._top, self._bottom = 0, None
        elif count % 2:
            self._bottom = time_s, part
        else:
            if self._bottom and (part == self._top or (sure and self._top_is_sure)):
                self._join(*self._bottom, {self._top, part} - {0})
            self._top, self._top_is_sure, self._bottom = part, sure, None

    def take_whole(self, time_s: float, parts: int) -> None:
        """Take a measurement packet's level, which has the top part over the bottom one."""
        top, bottom = divmod(parts, 1 << LEVEL_PART_BITS)
        self._join(time_s, bottom, {top} - {0})

    def forget_before(self, time_s: float) -> None:
        count = max(bisect_left(self._times_s, time_s - _PEAK_REACH * self._response_s) - 1, 0)
        del self._times_s[:count], self._jitters_s[:count]

    def jitter_s(self, time_s: float) -> float | None:
        """That of a measurement at this time."""
        mean_s = self._mean_s(time_s)
        return mean_s and max(mean_s, max(self._near(time_s, _PEAK_REACH)) / _PEAK_OVER_MEAN)

    def _join(self, time_s: float, bottom: int, tops: set[int]) -> None:
        """The level moves between frames. The shared bit tells which neighbour's top goes with `bottom`."""
        codes = [
            top << LEVEL_MANTISSA_BITS | bottom for top in tops if top % 2 == bottom >> LEVEL_MANTISSA_BITS
        ]
        is_due = not self._times_s or time_s >= self._times_s[-1] + _SPACING * self._response_s
        if codes and is_due:
            self._times_s.append(time_s)
            self._jitters_s.append(level_chips(max(codes)) / self._chip_rate_hz)
            self.latest_s = self._mean_s(time_s)

    def _mean_s(self, time_s: float) -> float | None:
        near = self._near(time_s, _MEAN_REACH)
        return float(np.sqrt(np.mean(np.square(near)))) if near else None

    def _near(self, time_s: float, reach: float) -> list[float]:
        """The reports within `reach`, and one more to each side."""
        first = bisect_left(self._times_s, time_s - reach * self._response_s)
        stop = bisect_right(self._times_s, time_s + reach * self._response_s)
        return self._jitters_s[max(first - 1, 0) : stop + 1]
