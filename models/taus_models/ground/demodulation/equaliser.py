"""Undoes the phase of the downlink's filters on the conventional mode's code, from their design.

Narrow filters delay the range clock by over half a chip more than the code's other components. The chips
would then be cut in the wrong places, and the code not found. Behind this, all have the same delay.
"""

from dataclasses import replace
from math import ceil

import numpy as np
from scipy import fft, signal

from ...theory.filters import RINGING, pair_response
from .residual import Sidebands

#: The gain falls from 1 to 0 between these multiples of the bandwidth, or in proportion up to half the sample
#: rate. The response dies away in so many cycles of the upper frequency.
_FLAT, _STOP, _TAIL = 1.5, 2.5, 16


class Equaliser:
    """`bandwidth` is in cycles a sample. The filters and this together delay by `delay` samples."""

    def __init__(self, bandwidth: float) -> None:
        stop = min(_STOP * bandwidth, 0.5)
        tail = ceil(_TAIL / stop)
        self.delay = ceil(RINGING / bandwidth) + tail
        size = fft.next_fast_len(4 * (self.delay + tail), real=True)
        frequencies = fft.rfftfreq(size)
        falling = np.clip((frequencies / stop * _STOP - _FLAT) / (_STOP - _FLAT), 0, 1)
        phase = np.angle(pair_response(frequencies, bandwidth))
        response = fft.irfft(np.cos(np.pi / 2 * falling) ** 2 * np.exp(-1j * phase), size)
        self._taps = response[np.arange(-self.delay, tail)].astype(np.float32)
        self._past = np.zeros(len(self._taps) - 1, np.float32)

    def process(self, step: Sidebands) -> Sidebands:
        """Only Q is kept, since the code is there."""
        joined = np.concatenate([self._past, step.samples.imag])
        self._past = joined[len(step.samples) :]
        samples = np.zeros_like(step.samples)
        samples.imag = signal.oaconvolve(joined, self._taps, "valid")
        return replace(step, samples=samples)
