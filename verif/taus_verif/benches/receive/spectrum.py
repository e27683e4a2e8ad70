"""The wide search's spectrum."""

import numpy as np

from taus_models.core.design import ARM_BITS, SCAN_BITS, SCAN_SUM_SHIFT
from taus_models.core.registers import REGISTERS
from taus_models.core.stages import CARRIER
from taus_models.transponder.receive.spectrum import Spectrum
from taus_models.transponder.signatures import Baseband

from ..kit import Dut, Rows, bench, expect, generator, noise, paused, play, signed, start

_BINS = 1 << SCAN_BITS
#: From a frame's last sample until its peak stands.
_TAIL = _BINS + 12
#: The arms change only this often, which lets the simulator run at its own speed between.
_HOLD = 181
_HELD_CLOCKS = 4
_PEAK = 1 << ARM_BITS - 1
_LONGEST = 1 << REGISTERS["scan_last"].width


def _arms(
    rng: np.random.Generator, count: int, decimation: int, lines: dict[float, float], sigma: float
) -> Rows:
    """Each line is an amplitude at a bin."""
    n = np.arange(0, count, _HOLD)
    signal = sum(
        size * np.exp(1j * (np.pi * at * n / (_BINS * decimation) + at)) for at, size in lines.items()
    )
    arms = np.stack([np.real(signal), np.imag(signal)]) + rng.normal(0, sigma, (2, len(n)))
    return np.repeat(arms.round().clip(-_PEAK, _PEAK - 1).astype(np.int64), _HOLD, axis=1)[:, :count]


async def _scan(
    dut: Dut,
    decimation: int,
    frames: int,
    apart: bool,
    lines: dict[float, float],
    sigma: float,
    pausing: bool = True,
) -> None:
    arms = _arms(generator(), frames * _BINS * decimation + _TAIL, decimation, lines, sigma)
    wanted = _peak(arms, decimation, apart)
    await _expect_peak(dut, arms, np.full(arms.shape[1], decimation), apart, wanted, pausing)


def _peak(arms: Rows, decimation: int, apart: bool) -> tuple[int, int]:
    model = Spectrum(decimation)
    model.start(apart)
    model.process(Baseband(*arms.astype(np.int16)))
    return model.peak()


async def _expect_peak(
    dut: Dut, arms: Rows, decimation: Rows, apart: bool, wanted: tuple[int, int], pausing: bool = True
) -> None:
    """Start in the midst of whatever went before, and compare the peak as soon as it is due.

    Only the peak's bin shows, so with `pausing` every sample of a whole sweep of the bins follows a pause:
    in the first two sweeps, in the last, and in one between.
    """
    rng, ended, count = generator(), 1 << CARRIER.latency, arms.shape[1]
    await play(dut, noise(int(rng.integers(1, _BINS))) | {"baseband_valid": 1, "control_start": 0}, [])
    before = {"control_start": [1, 0, 1], "blocks_ended": [~ended, ended, ended]}
    await play(dut, before | {"control_apart": [not apart, not apart, apart]}, [])
    pauses = np.zeros(count, np.bool_)
    for first in (0, decimation[0], rng.integers(count), count - _TAIL - 2):
        pauses[first : first + _TAIL + 2] = pausing
    inputs = {
        "baseband_arms_in_phase": arms[0],
        "baseband_arms_quadrature": arms[1],
        "registers_scan_last": decimation - 1,
        "control_start": np.zeros(count, np.int64),
    }
    await play(dut, paused(inputs, "baseband_valid", pauses) | {"control_apart": not apart}, [], at=[])
    got = await play(dut, {}, ["control_peak", "control_bin"], _HELD_CLOCKS)
    peaks = np.transpose([got["control_peak"], signed(got["control_bin"], SCAN_BITS)])
    expect("peak and bin", peaks, [wanted] * _HELD_CLOCKS)


@bench(clocks=4_000_000)
async def finds_the_peak_that_the_model_does(dut: Dut) -> None:
    rng = generator()
    await start(dut)
    await _scan(dut, _BINS, 1, False, {-256: 32_000}, 0)
    await _scan(dut, _BINS, 2, False, {rng.uniform(-255, 255): 300}, 3000)
    await _scan(dut, _BINS, 1, True, {0: 9000, 255: 3000, 2 * int(rng.integers(1, 100)): 2500}, 100)
    await _scan(dut, _BINS, 1, False, {0: 0}, 0)
    await _scan(dut, _BINS, 1, False, {255: 5}, 9)


@bench(clocks=2_000_000)
async def totals_frames_in_a_stream_with_no_pause(dut: Dut) -> None:
    """A register that inverts a bit does so twice across a pause, which hides it."""
    rng = generator()
    await start(dut)
    for frames, size in ((2, 3000), (3, 30_000)):
        await _scan(dut, _BINS, frames, False, {rng.uniform(-255, 255): size}, 1000, pausing=False)


@bench(clocks=2_000_000)
async def waits_between_the_samples_of_a_slower_stream(dut: Dut) -> None:
    rng = generator()
    decimation = int(rng.integers(_BINS + 1, 2 * _BINS))
    await start(dut)
    await _scan(dut, decimation, 1, False, {rng.uniform(-255, 255): 5000}, 5000)


@bench(clocks=2_000_000)
async def saturates_sums_of_every_size(dut: Dut) -> None:
    """In some of the longest sums, one bit of those that overflow differs from the rest.

    A frame of the longest sums would take seconds. So the others are short, and the model has them padded.
    """
    rng, unit = generator(), (_PEAK << SCAN_SUM_SHIFT) // _LONGEST
    levels = unit << np.arange((_PEAK // unit).bit_length() - 1)
    levels = np.append(levels, _PEAK - unit) + rng.integers(unit, size=len(levels) + 1)
    levels = np.concatenate([levels, ~levels])
    long = rng.choice(_BINS, len(levels), replace=False)
    lengths, sums = np.full(_BINS + 2, _BINS), rng.integers(-unit, unit, (2, _BINS + 2))
    lengths[long], sums[:, long] = _LONGEST, [levels, rng.permutation(levels)]
    padded = sums[:, :_BINS, None] * (np.arange(_LONGEST) < lengths[:_BINS, None]).astype(np.int16)
    count = lengths[:_BINS].sum() + _TAIL
    arms, decimation = sums.repeat(lengths, axis=1)[:, :count], lengths.repeat(lengths)[:count]
    await start(dut)
    await _expect_peak(dut, arms, decimation, False, _peak(padded.reshape(2, -1), _LONGEST, False))
