"""The conventional mode of equation 2, and coherent turnaround."""

from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from ...core.configure import Configuration
from ...ranging import codes
from ..engine import Samples, Status
from ..receive.receiver import Tracking

_CODE_PEAK = 4095
_HALF_SINE = np.round(_CODE_PEAK * np.sin(np.pi * (np.arange(1024) + 0.5) / 1024)).astype(np.int16)
_PHASOR = np.round(2048 * np.exp(2j * np.pi * np.arange(4096) / 4096))
_COS, _SIN = _PHASOR.real.astype(np.int32), _PHASOR.imag.astype(np.int32)


class _Delay:
    def __init__(self, samples: int, dtype: type) -> None:
        self._held: NDArray[Any] = np.zeros(samples, dtype)

    def __call__(self, values: NDArray[Any]) -> NDArray[Any]:
        joined = np.concatenate([self._held, values])
        self._held = joined[len(values) :]
        return joined[: len(values)]


class PhaseModulator:
    """Telemetry comes out 8 samples after it goes in, and the code after the core's calibrated delay."""

    def __init__(self, configuration: Configuration) -> None:
        self._chips = codes.chips(codes.CODES[configuration["ranging_code.code"]])
        self._edge_gain = configuration["chip_samples"] * configuration["ranging_code.square"]
        self._ranging_index = configuration["ranging_index"]
        self._telemetry = configuration["telemetry_index.cos"], configuration["telemetry_index.sin"]
        self._turnaround = configuration.options.turnaround
        self._phase = 0
        self._data, self._mode = _Delay(8, np.int16), _Delay(8, np.bool_)
        delay = configuration.options.delay_samples
        self._chip_phase, self._position = _Delay(delay, np.uint32), _Delay(delay, np.int32)
        self._status = _Delay(delay, np.uint8)
        self._steps = _Delay(5, np.int32)

    def process(
        self, data: NDArray[np.int16], regenerative: NDArray[np.bool_], tracking: Tracking
    ) -> Samples:
        data, regenerative = self._data(data), self._mode(regenerative)
        steps = self._steps(tracking.turnaround_step)
        phase, position = self._chip_phase(tracking.phase), self._position(tracking.position)
        status = self._status(tracking.status)
        out = np.zeros((len(data), 2), np.int16)
        if not self._phase and not steps.any() and not regenerative.any():
            out[:, 0] = data
            return out
        code = np.zeros(len(data), np.int16)
        if regenerative.any():
            _shape_code(self._chips, self._edge_gain, phase, position, status & int(Status.CODE_LOCK), code)
        self._phase = _rotate(
            data,
            code,
            regenerative,
            self._ranging_index,
            *self._telemetry,
            self._phase,
            steps * self._turnaround,
            out,
        )
        return out


@numba.njit(cache=True, nogil=True)
def _shape_code(
    chips: NDArray[np.int8],
    edge_gain: int,
    phase: NDArray[np.uint32],
    position: NDArray[np.int32],
    locked: NDArray[np.uint8],
    out: NDArray[np.int16],
) -> None:
    """Half-sine chips, or with `edge_gain` square ones whose edges slope over one sample."""
    for n in range(len(out)):
        if not locked[n]:
            continue
        chip, fraction = chips[position[n]], np.int64(phase[n]) >> 16
        late = fraction >> 15
        size = np.int64(_HALF_SINE[fraction >> 6])
        if edge_gain:
            size = np.int64(_CODE_PEAK)
            if chips[(position[n] + 2 * late - 1) % len(chips)] != chip:
                size = min(size, ((fraction ^ -late) & 0x7FFF) * edge_gain >> 9)
        out[n] = chip * size


@numba.njit(cache=True, nogil=True)
def _rotate(
    data: NDArray[np.int16],
    code: NDArray[np.int16],
    regenerative: NDArray[np.bool_],
    ranging_index: int,
    telemetry_cos: int,
    telemetry_sin: int,
    phase: int,
    steps: NDArray[np.int32],
    out: Samples,
) -> int:
    for n in range(len(out)):
        angle, real, imaginary = phase >> 16, np.int64(data[n]), np.int64(0)
        if regenerative[n]:
            angle += code[n] * ranging_index >> 12
            real, imaginary = np.int64(telemetry_cos), real * telemetry_sin + 1024 >> 11
        index = angle + 8 >> 4 & 0xFFF
        out[n, 0] = real * _COS[index] - imaginary * _SIN[index] + 1024 >> 11
        out[n, 1] = real * _SIN[index] + imaginary * _COS[index] + 1024 >> 11
        phase = phase + steps[n] & 0xFFFFFFFF
    return phase
