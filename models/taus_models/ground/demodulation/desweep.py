"""Takes the uplink's ramps off a coherent downlink, so that the searches and loops meet only the motion."""

from math import pi

import numpy as np
from numba import njit
from numpy.typing import NDArray

from ...theory.carrier_loops import bandwidth_for_hz
from ..ramps import RampTable
from ..timing import UplinkTiming

#: What a reversal may do to a carrier loop, if the mixer takes it at the wrong time.
_ALLOWED_RAD = 0.4


class Desweep:
    """A mixer that follows the ramps as the prior range says they come back.

    It stands at 0 Hz at sample 0, so that the carrier stays where the station was told to seek it. What
    it takes off is known exactly and is added to the counts again, so an error in the prior biases nothing.
    """

    def __init__(self, timing: UplinkTiming, ramps: RampTable, turnaround: float) -> None:
        self._timing, self._ramps, self._turnaround = timing, ramps, turnaround
        steepest_hz_s = turnaround * max(abs(row.rate_hz_s) for row in ramps.rows)
        #: The bandwidth with which a carrier loop holds even if the prior is poor.
        self.loop_bw_hz = bandwidth_for_hz(2 * steepest_hz_s, _ALLOWED_RAD)
        self._first_s = timing.prior_sent_s(0.0)
        self._first_cycles, self._first_hz = ramps.cycles(self._first_s), ramps.offset_hz(self._first_s)

    def cycles(self, time_s: float) -> float:
        """The mixer's phase."""
        sent_s = self._timing.prior_sent_s(time_s)
        steady = self._first_cycles + self._first_hz * (sent_s - self._first_s)
        return self._turnaround * (self._ramps.cycles(sent_s) - steady)

    def process(self, samples: NDArray[np.complex64], first: int, sample_rate_hz: float) -> None:
        """Mix a step in place. Its phase is a parabola through the step's ends and middle."""
        count = len(samples)
        start, middle, end = (self.cycles((first + at) / sample_rate_hz) for at in (0, count / 2, count))
        bend = 2 * (start - 2 * middle + end) / count**2
        _unchirp(samples, start % 1, (end - start) / count - bend * count, bend)


@njit(cache=True, nogil=True, fastmath=True)
def _unchirp(samples: NDArray[np.complex64], cycles: float, slope: float, bend: float) -> None:
    """Takes cycles + slope·n + bend·n² off the phase of sample n."""
    rotor, turn, spin = np.exp(-2j * pi * cycles), np.exp(-2j * pi * (slope + bend)), np.exp(-4j * pi * bend)
    for n in range(len(samples)):
        samples[n] *= rotor
        rotor *= turn
        turn *= spin
