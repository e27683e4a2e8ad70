"""Weighs the samples round each edge of known symbols. Time is in samples.

An edge's window is passed through the design of the downlink's filters. That takes off their delay and their
dispersion, and leaves a symmetrical edge, on which the neighbouring symbols' pulls cancel.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from math import ceil, floor, log2
from typing import Any, NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray
from scipy import fft

from ...theory.filters import RINGING, pair_response

#: A window is tabled at this many points over its width, and at these limits in a sample.
_POINTS, _PHASES = 256, (2, 64)
#: The share of the filters' ringing that is kept. The rest would move an edge by 10⁻⁴ / bandwidth.
_KEPT = 0.9

_Floats = NDArray[np.float32]


class Guide(NamedTuple):
    """Where the edges are expected: that of symbol k at start + k·period + k²·bend."""

    start: float
    period: float
    bend: float

    @classmethod
    def through(cls, times: Sequence[float], count: int) -> "Guide":
        """From the times of symbols 0, `count` / 2 and `count`."""
        first, middle, last = times
        bend = 2 * (first - 2 * middle + last) / count**2
        return cls(first, (last - first) / count - bend * count, bend)


@dataclass(frozen=True)
class Window:
    """Each table has a row for each fraction of a sample, and starts `lead` samples before the edge.

    `areas` gives how late an edge is, and `slopes` how steep. A step of 1 has the slope `steepness`, and
    white noise of unit variance gives its area the variance `noise`. `reach` is how far the area tells.
    """

    areas: _Floats
    slopes: _Floats
    lead: int
    steepness: float
    noise: float
    reach: float


@lru_cache(maxsize=64)
def window(width: float, bandwidth: float | None) -> Window:
    """`bandwidth` is the filters', in cycles a sample."""
    reach = max(width, 0.5 / bandwidth) if bandwidth else width
    lead = ceil(width / 2 + reach / 4 + 0.5)
    taps = 2 * lead + 2 + (ceil(_KEPT * RINGING / bandwidth) if bandwidth else 0)
    phases = 1 << int(np.clip(log2(_POINTS / reach), *np.log2(_PHASES)))
    size = 2 * fft.next_fast_len(taps + 8) * phases
    frequencies = fft.rfftfreq(size, 1 / phases)
    filters = pair_response(frequencies, bandwidth)
    # A sample holds its value for the half sample to each side.
    area = filters * width * np.sinc(frequencies * width) * np.sinc(frequencies)
    shoulders = np.sinc(frequencies * reach / 2)
    places = (np.arange(taps) - lead) * phases - np.arange(phases + 1)[:, None]
    areas, slopes = (
        (fft.irfft(each) * phases)[places].astype(np.float32)
        for each in (area, -2j * np.pi * frequencies * shoulders * area)
    )
    steepness = fft.irfft(area * filters.conj() * shoulders)[0] * phases
    noise = fft.irfft(abs(area) ** 2 * abs(filters))[0] * phases
    return Window(areas, slopes, lead, float(steepness), float(noise), reach)


@njit(cache=True, nogil=True, fastmath=True, inline="always")
def _weighed(
    samples: _Floats, time: float, areas: _Floats, slopes: _Floats, lead: int
) -> tuple[float, float]:
    """The area and the slope round `time`, which are 0 if the samples do not reach that far."""
    whole, (phases, taps) = floor(time), areas.shape
    if not 0 <= whole - lead <= len(samples) - taps:
        return 0.0, 0.0
    place = (time - whole) * (phases - 1)
    phase = min(int(place), phases - 2)
    near, early, late, steep = (
        samples[whole - lead :],
        areas[phase],
        areas[phase + 1],
        slopes[int(place + 0.5)],
    )
    before = after = slope = np.float32(0)
    for n in range(taps):
        before += near[n] * early[n]
        after += near[n] * late[n]
        slope += near[n] * steep[n]
    return before + (place - phase) * (after - before), float(slope)


@njit(cache=True, nogil=True, fastmath=True)
def weigh(
    samples: _Floats, levels: Any, guide: Guide, halves: int, areas: _Floats, slopes: _Floats, lead: int
) -> tuple[float, float, float, float]:
    """Sums over the edges of `levels[1:]`, which have `halves` half cycles of a subcarrier each, or 1.

    They are of the step times the area, of the step times the slope, of the step's square, and of that square
    times the edge's place in symbols.
    """
    area = slope = energy = moment = 0.0
    for k in range(len(levels) - 1):
        start = guide.start + k * (guide.period + k * guide.bend)
        spacing = (guide.period + 2 * k * guide.bend) / halves
        level, after = (levels[k] if halves == 1 else -levels[k]), levels[k + 1]
        for half in range(halves):
            step = after - level
            level, after = after, -after
            if step:
                own_area, own_slope = _weighed(samples, start + half * spacing, areas, slopes, lead)
                area += step * own_area
                slope += step * own_slope
                energy += step * step
                moment += step * step * (k + half / halves)
    return area, slope, energy, moment


@njit(cache=True, nogil=True, fastmath=True)
def weigh_half_cycles(
    samples: _Floats, levels: Any, guide: Guide, halves: int, areas: _Floats, lead: int, sums: Any
) -> float:
    """Add to `sums` how well the half cycles round each transition suit the symbol after it.

    The first half of `sums` is for those before the edge. Gives the mean of the terms' summed squares.
    """
    each_way, squares = len(sums) // 2, 0.0
    for k in range(len(levels) - 1):
        if levels[k] == levels[k + 1]:
            continue
        start = guide.start + k * (guide.period + k * guide.bend)
        for index in range(len(sums)):
            half = index - each_way
            area, _ = _weighed(samples, start + (half + 0.5) * guide.period / halves, areas, areas, lead)
            sums[index] += area * levels[k + 1] * (1 - 2 * (half & 1))
            squares += area * area
    return squares / len(sums)
