"""The stage that takes the carrier out: (I + jQ)·exp(−jθ), 127/16 times as large."""

import numba
import numpy as np
from numpy.typing import NDArray

from ...core.design import MIXER_ANGLE_BITS, MIXER_PEAK, MIXER_SHIFT, PHASE_BITS
from ..engine import Samples
from ..fixed import jam
from ..signatures import Baseband

_ROWS = 1 << MIXER_ANGLE_BITS
_ANGLES = 2 * np.pi * np.arange(_ROWS) / _ROWS
_COS = np.round(MIXER_PEAK * np.cos(_ANGLES)).astype(np.int32)
_SIN = np.round(MIXER_PEAK * np.sin(_ANGLES)).astype(np.int32)


class Carrier:
    def __init__(self) -> None:
        self._phase = self._in_phase = self._quadrature = 0

    def process(self, samples: Samples, step: int) -> Baseband:
        """Each sample meets the phase before it steps."""
        in_phase, quadrature, in_phase_sum, quadrature_sum = _mix(samples, self._phase, step)
        self._phase = (self._phase + step * len(samples)) % (1 << PHASE_BITS)
        self._in_phase += in_phase_sum
        self._quadrature += quadrature_sum
        return Baseband(in_phase, quadrature)

    def dump(self) -> tuple[int, int]:
        """The sum of each arm since the last dump."""
        sums = self._in_phase, self._quadrature
        self._in_phase = self._quadrature = 0
        return sums


@numba.njit(cache=True, nogil=True)
def _mix(samples: Samples, phase: int, step: int) -> tuple[NDArray[np.int16], NDArray[np.int16], int, int]:
    in_phase = np.empty(len(samples), np.int16)
    quadrature = np.empty(len(samples), np.int16)
    for n in range(len(samples)):
        angle = np.uint8(phase + n * step >> PHASE_BITS - MIXER_ANGLE_BITS)
        i, q, cos, sin = samples[n, 0], samples[n, 1], _COS[angle], _SIN[angle]
        in_phase[n] = jam(i * cos + q * sin, MIXER_SHIFT)
        quadrature[n] = jam(q * cos - i * sin, MIXER_SHIFT)
    in_phase_sum = quadrature_sum = 0
    for n in range(len(samples)):
        in_phase_sum += in_phase[n]
        quadrature_sum += quadrature[n]
    return in_phase, quadrature, in_phase_sum, quadrature_sum
