"""Telemetry on a residual carrier, the conventional mode of equation 2, and coherent turnaround."""

from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from ...core.configure import Configuration
from ...core.design import (
    ANGLE_BITS,
    CHIP_SAMPLES_FRACTION_BITS,
    DEVIATION_BITS,
    ECHO_BITS,
    ECHO_DITHER_CELLS,
    HALF_SINE_ROW_BITS,
    PHASE_BITS,
    PHASOR_BITS,
    SAG_BITS,
    SAG_ROW_BITS,
)
from ...core.stages import PHASE_MODULATOR
from ...core.stages.delay import transmit_delay
from ...ranging import codes
from ..engine import Samples, Status
from ..signatures import Tracking

_CODE_PEAK = (1 << ECHO_BITS) - 1
_HALF_SINE_ROWS, _ANGLES, _ONE = 1 << HALF_SINE_ROW_BITS, 1 << ANGLE_BITS, 1 << PHASOR_BITS
_HALF_SINE = np.round(
    _CODE_PEAK * np.sin(np.pi * (np.arange(_HALF_SINE_ROWS) + 0.5) / _HALF_SINE_ROWS)
).astype(np.int16)
#: A square chip's edge is shaped from the chip's fraction in 2⁻¹⁶, and reaches the peak in half a sample.
_FRACTION_BITS = 16
_RAMP_SHIFT = _FRACTION_BITS + CHIP_SAMPLES_FRACTION_BITS - (ECHO_BITS + 1)
_SLOPE = (np.arange(1 << SAG_ROW_BITS) + 0.5) / (1 << SAG_ROW_BITS)
_SAG = np.round(((1 << SAG_BITS) - 1) * np.sqrt(27 / 4) * (_SLOPE - _SLOPE**3)).astype(np.int16)
#: Phases lose this many bits, rounded, on their way to the table.
_ANGLE_SHIFT = DEVIATION_BITS - ANGLE_BITS
_HALF_ROW = 1 << _ANGLE_SHIFT - 1
#: From the turnaround NCO's phase to the output.
_TURNAROUND_LATENCY = 5
#: From the dither's shift register to the output.
_DITHER_LATENCY = 7
_PHASOR = np.round(_ONE * np.exp(2j * np.pi * np.arange(_ANGLES) / _ANGLES))
_COS, _SIN = _PHASOR.real.astype(np.int32), _PHASOR.imag.astype(np.int32)


def _dither() -> NDArray[np.int32]:
    """A period of it, by the output sample's number."""
    period, states = (1 << ECHO_DITHER_CELLS) - 1, [1]
    while len(states) < period:
        taps = states[-1] >> ECHO_DITHER_CELLS - 2
        states.append(states[-1] << 1 & period | taps.bit_count() & 1)
    return np.roll(np.array(states, np.int32) % (1 << _ANGLE_SHIFT), _DITHER_LATENCY)


class _Delay:
    def __init__(self, samples: int, dtype: type, *row: int) -> None:
        self._held: NDArray[Any] = np.zeros((samples, *row), dtype)

    def __call__(self, values: NDArray[Any]) -> NDArray[Any]:
        joined = np.concatenate([self._held, values])
        self._held = joined[len(values) :]
        return joined[: len(values)]


class PhaseModulator:
    """Telemetry takes the stage's latency, and the code the core's calibrated delay."""

    def __init__(self, configuration: Configuration) -> None:
        self._chips = codes.chips(codes.CODES[configuration["ranging_code.code"]])
        self._edge_gain = configuration["chip_samples"] * configuration["ranging_code.square"]
        self._ranging = configuration["ranging_index"], configuration["chip_edge.sag"]
        self._rounding = _dither() if configuration["chip_edge.dither"] else np.array([_HALF_ROW], np.int32)
        self._telemetry = np.array(
            [[configuration["telemetry_index.cos"], configuration["telemetry_index.sin"]]], np.int16
        )
        self._turnaround = configuration.options.turnaround
        self._phase = 0
        latency, delay = PHASE_MODULATOR.latency, transmit_delay(configuration.options.features)
        self._data, self._mode = _Delay(latency, np.int16), _Delay(latency, np.bool_)
        self._residual, self._index = _Delay(latency, np.bool_), _Delay(latency, np.int16, 2)
        self._chip_phase, self._position = _Delay(delay, np.uint32), _Delay(delay, np.int32)
        self._status = _Delay(delay, np.uint8)
        self._steps = _Delay(_TURNAROUND_LATENCY, np.int32)

    def process(
        self,
        data: NDArray[np.int16],
        regenerative: NDArray[np.bool_],
        tracking: Tracking,
        residual: NDArray[np.bool_] | None = None,
        index: NDArray[np.int16] | None = None,
    ) -> Samples:
        """`residual` leaves a carrier without the code. `index` has rows that replace `telemetry_index`."""
        residual = self._residual(regenerative if residual is None else regenerative | residual)
        index = self._telemetry if index is None else self._index(index)
        data, regenerative = self._data(data), self._mode(regenerative)
        steps = self._steps(tracking.turnaround_step)
        phase, position = self._chip_phase(tracking.phase), self._position(tracking.position)
        status = self._status(tracking.status)
        out = np.zeros((len(data), 2), np.int16)
        rounding, self._rounding = self._rounding, np.roll(self._rounding, -len(data))
        if not self._phase and not steps.any() and not residual.any():
            out[:, 0] = data
            return out
        deviation = np.full(len(data), _HALF_ROW, np.int32)
        if regenerative.any():
            if len(rounding) > 1:
                np.copyto(deviation, np.resize(rounding, len(data)), where=regenerative)
            echoed = regenerative & (status & int(Status.CODE_LOCK) > 0)
            _add_code(self._chips, self._edge_gain, *self._ranging, phase, position, echoed, deviation)
        telemetry = np.broadcast_to(index, out.shape)
        self._phase = _rotate(
            data, deviation, residual, telemetry, self._phase, steps * self._turnaround, out
        )
        return out


@numba.njit(cache=True, nogil=True)
def _add_code(
    chips: NDArray[np.int8],
    edge_gain: int,
    ranging_index: int,
    most_sag: int,
    phase: NDArray[np.uint32],
    position: NDArray[np.int32],
    echoed: NDArray[np.bool_],
    deviation: NDArray[np.int32],
) -> None:
    """Half-sine chips, or with `edge_gain` square ones whose edges slope over one sample, and sag."""
    for n in range(len(deviation)):
        if not echoed[n]:
            continue
        chip, fraction = chips[position[n]], np.int64(phase[n]) >> PHASE_BITS - _FRACTION_BITS
        late, sag = fraction >> _FRACTION_BITS - 1, np.int64(0)
        size = np.int64(_HALF_SINE[fraction >> _FRACTION_BITS - HALF_SINE_ROW_BITS])
        if edge_gain:
            size = np.int64(_CODE_PEAK)
            if chips[(position[n] + 2 * late - 1) % len(chips)] != chip:
                to_edge = (fraction ^ -late) & (1 << _FRACTION_BITS - 1) - 1
                slope = to_edge * edge_gain >> _RAMP_SHIFT
                if slope <= _CODE_PEAK:
                    size, sag = slope, _SAG[slope >> ECHO_BITS - SAG_ROW_BITS] * most_sag >> SAG_BITS
        deviation[n] += (chip * size * ranging_index >> ECHO_BITS) - chip * sag


@numba.njit(cache=True, nogil=True)
def _rotate(
    data: NDArray[np.int16],
    deviation: NDArray[np.int32],
    residual: NDArray[np.bool_],
    telemetry: NDArray[np.int16],
    phase: int,
    steps: NDArray[np.int32],
    out: Samples,
) -> int:
    for n in range(len(out)):
        angle, real, imaginary = phase >> PHASE_BITS - DEVIATION_BITS, np.int64(data[n]), np.int64(0)
        if residual[n]:
            real, imaginary = np.int64(telemetry[n, 0]), real * telemetry[n, 1] + _ONE // 2 >> PHASOR_BITS
        index = angle + deviation[n] >> _ANGLE_SHIFT & _ANGLES - 1
        out[n, 0] = real * _COS[index] - imaginary * _SIN[index] + _ONE // 2 >> PHASOR_BITS
        out[n, 1] = real * _SIN[index] + imaginary * _COS[index] + _ONE // 2 >> PHASOR_BITS
        phase = phase + steps[n] & (1 << PHASE_BITS) - 1
    return phase
