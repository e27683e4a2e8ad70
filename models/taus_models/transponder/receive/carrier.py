"""The stage that takes the carrier out: (I + jQ)·exp(−jθ), 127/16 times as large."""

import numba
import numpy as np
from numpy.typing import NDArray

from ...core.design import MIXER_ANGLE_BITS, PHASE_BITS
from ..engine import Samples
from ..signatures import Baseband, Controls
from .dc import DcRemover
from .phasors import turn_back


class Carrier:
    def __init__(self) -> None:
        self._dc = DcRemover()
        self._phase = self._in_phase = self._quadrature = 0

    def process(self, samples: Samples, controls: Controls) -> Baseband:
        """Each sample loses the DC offset, and meets the phase before it steps."""
        centred, step = (
            self._dc.process(samples, controls.learn_dc, controls.forget_dc),
            controls.carrier_step,
        )
        in_phase, quadrature, in_phase_sum, quadrature_sum = _mix(centred, self._phase, step)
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
        angle = phase + n * step >> PHASE_BITS - MIXER_ANGLE_BITS
        in_phase[n], quadrature[n] = turn_back(samples[n, 0], samples[n, 1], angle)
    in_phase_sum = quadrature_sum = 0
    for n in range(len(samples)):
        in_phase_sum += in_phase[n]
        quadrature_sum += quadrature[n]
    return in_phase, quadrature, in_phase_sum, quadrature_sum
