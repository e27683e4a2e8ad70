"""The DC remover."""

import numpy as np

from taus_hdl.receive import dc as gateware
from taus_models.core.design import FULL_SCALE, SAMPLE_BITS
from taus_models.transponder.receive.dc import DcRemover

from ..kit import Dut, bench, expect, generator, play, signed, start, values

#: Long enough for an offset at full scale to reach the estimate's highest bits.
_STEADY_SAMPLES = 400_000
_RANDOM_SAMPLES = 400


@bench(clocks=2_000_000, run=range(2))
async def removes_as_the_model_does(dut: Dut, run: int) -> None:
    """It learns an offset of each sign in each arm, and random samples then saturate it both ways."""
    rng, model = generator(), DcRemover()
    offset = np.array([FULL_SCALE, -FULL_SCALE - 1] if run else [-FULL_SCALE - 1, FULL_SCALE], np.int16)
    await start(dut)
    for learn, forget, steady in (
        (1, 0, 1),
        (0, 0, 0),
        (1, 0, 0),
        (1, 0, 1),
        (1, 0, 0),
        (run, 1, 0),
        (1, 0, 0),
    ):
        if steady:
            samples, rows = (
                np.tile(offset, (_STEADY_SAMPLES, 1)),
                np.sort(rng.choice(_STEADY_SAMPLES, 99, False)),
            )
        else:
            samples = (
                values(rng, SAMPLE_BITS, 2 * _RANDOM_SAMPLES, signed=True).astype(np.int16).reshape(-1, 2)
            )
            rows = np.arange(_RANDOM_SAMPLES)
            samples[::9] = np.where(
                rng.random(samples[::9].shape) < 0.3, 1 << rng.integers(11, size=samples[::9].shape), 0
            )
        wanted, rows = model.process(samples, bool(learn), bool(forget)), rows[rows < len(samples) - 1]
        inputs = {"sample_i": samples[:, 0], "sample_q": samples[:, 1], "learn": learn, "forget": forget}
        got = await play(dut, inputs, ["centred_i", "centred_q"], at=rows + gateware.DcRemover.latency)
        for (name, given), arm in zip(got.items(), wanted.T, strict=True):
            expect(name, signed(given, 16), arm[rows])
