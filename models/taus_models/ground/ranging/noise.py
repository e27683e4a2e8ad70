"""How the errors of nearby ranges are correlated, by the loops that they came through.

The uplink's noise comes through the transponder's chip loop, and in the conventional mode through the
station's loop as well. The downlink's comes through the station's loop alone. White noise through a loop
H(s) = N(s)/D(s) has the autocorrelation Σ a·exp(p·|τ|) over the poles p, with a = N(p)·H(−p)/D′(p).
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numba import njit
from numpy.typing import NDArray

from ...core.loop_design import DAMPING, natural_frequency
from ..demodulation.loop import corrections
from .continuity import Values

_Complex = NDArray[np.complex128]


@dataclass(frozen=True)
class Memory:
    """A loop's autocorrelation, which is 1 at no lag, and the variance that it passes of unit white noise."""

    poles: _Complex
    amounts: _Complex
    variance: float

    @classmethod
    def of(cls, *loops: Values) -> Self:
        """Of loops in series. Each is its filter's gains to phase, rate and so on."""
        above, below = np.poly1d([1.0]), np.poly1d([1.0])
        for gains in loops:
            above, below = above * np.poly1d(gains), below * np.poly1d([1.0, *gains])
        poles = below.roots.astype(complex)
        amounts = above(poles) * above(-poles) / (below.deriv()(poles) * below(-poles))
        return cls(poles, amounts / amounts.sum(), float(amounts.sum().real))

    @property
    def bandwidth_hz(self) -> float:
        """The noise bandwidth B, for which a mean over a long time T has 1/(2·B·T) of the variance."""
        return float(-1 / (4 * np.sum(self.amounts / self.poles).real))

    def covariance(self, times_s: Values, sizes: Values, cells: NDArray[np.int64]) -> Values:
        """That of the sums, over each cell, of errors with standard deviations `sizes`. All is in order."""
        lower = _lower_covariance(times_s, sizes, cells, self.poles, self.amounts)
        return lower + lower.T


@njit(cache=True)
def _lower_covariance(
    times_s: Values, sizes: Values, cells: NDArray[np.int64], poles: _Complex, amounts: _Complex
) -> Values:
    count = cells[-1] + 1
    lower = np.zeros((count, count))
    for term in range(len(poles)):
        # What each cell's earlier errors still have in common with the present one.
        echoes = np.zeros(count, np.complex128)
        for index, cell in enumerate(cells):
            decay = np.exp(poles[term] * (times_s[index] - times_s[max(index - 1, 0)]))
            own = amounts[term] * sizes[index]
            for earlier in range(cell + 1):
                echoes[earlier] *= decay
                lower[cell, earlier] += sizes[index] * echoes[earlier].real
            lower[cell, cell] += sizes[index] * own.real / 2
            echoes[cell] += own
    return lower


@dataclass(frozen=True)
class Loops:
    """The memories of the two parts of a range's noise."""

    uplink: Memory
    downlink: Memory

    @classmethod
    def of(cls, transponder_bw_hz: float, station_bw_hz: float, *, conventional: bool) -> Self:
        natural = natural_frequency(transponder_bw_hz)
        transponder = np.array([2 * DAMPING * natural, natural**2])
        station = np.array(corrections(1.0, float(station_bw_hz), 1.0))
        uplink = Memory.of(transponder, station) if conventional else Memory.of(transponder)
        return cls(uplink, Memory.of(station))

    @property
    def bandwidths_hz(self) -> list[float]:
        """The narrower, then the wider."""
        return sorted([self.uplink.bandwidth_hz, self.downlink.bandwidth_hz])
