"""Keeps the demodulator's real samples until their frame is decoded, at the lowest rate that will do."""

from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from ...scenario.told import DownlinkFormat
from ..demodulation.search import power_of_two_below
from ..demodulation.stream import Piece, Stream

#: A filtered signal keeps this many samples for each hertz of its bandwidth.
_OVERSAMPLING = 16
#: A frame keeps no more samples than this, unless that leaves under so many from one edge to the next.
_FRAME_SAMPLES, _EDGE_SAMPLES = 1 << 24, 8


class Baseband:
    """Each kept sample is the mean of `factor`, and `rate_hz` is their rate."""

    def __init__(self, downlink: DownlinkFormat, sample_rate_hz: float, first: int) -> None:
        frame_samples = downlink.frame_symbols * sample_rate_hz / downlink.symbol_rate_hz
        spare = sample_rate_hz / (_OVERSAMPLING * (downlink.bandwidth_hz or sample_rate_hz))
        most = sample_rate_hz / (2 * downlink.fundamental_hz * _EDGE_SAMPLES)
        self._factor = power_of_two_below(min(max(spare, 2 * frame_samples / _FRAME_SAMPLES), most))
        self.rate_hz = sample_rate_hz / self._factor
        self._start, self._sample_rate_hz = first + Fraction(self._factor - 1, 2), sample_rate_hz
        self._left = np.zeros(0, np.float32)
        self.stream = Stream()

    def place(self, time_s: float) -> float:
        """A time, in kept samples."""
        return (time_s * self._sample_rate_hz - float(self._start)) / self._factor

    def time_s(self, place: Fraction) -> Fraction:
        """The reverse, with no precision lost to a long pass."""
        return (self._start + place * self._factor) / Fraction(self._sample_rate_hz)

    def add(self, piece: Piece) -> None:
        """Take the samples that follow the last."""
        samples: NDArray[np.float32] = piece.samples
        if self._factor > 1:
            samples = np.concatenate([self._left, samples])
            whole = len(samples) // self._factor * self._factor
            samples, self._left = samples[:whole].reshape(-1, self._factor).mean(axis=1), samples[whole:]
        self.stream.add(samples)
