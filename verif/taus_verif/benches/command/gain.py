"""The demodulator's gain control, over all of its range. The demodulator's bench reaches only a part."""

import numpy as np

from taus_hdl.command.gain import GainControl
from taus_models.core.command_design import HALF_BITS, QUIET_BITS, SUM_BITS
from taus_models.transponder.command import gain as model

from ..kit import Dut, bench, expect, generator, held, play, signed, start, strobes
from ..resets import expect_rest_after_noise

_SPACING = GainControl.latency + 2


@bench()
async def follows_the_sums_to_full_scale_and_back(dut: Dut) -> None:
    rng = generator()
    await start(dut)
    falling = np.repeat(np.arange(SUM_BITS, 0, -1), 2 + (1 << QUIET_BITS))
    limits = 1 << np.concatenate([rng.integers(1, SUM_BITS + 1, 100), falling]) - 1
    sums, control = rng.integers(-limits, limits, (2, len(limits))), model.GainControl()
    wanted = np.array([control.scale(i, q) for i, q in sums.T.tolist()])
    ends, clocks = _SPACING * np.arange(len(limits)), _SPACING * len(limits)
    inputs = {f"sums_{arm}": strobes(ends, clocks, rows) for arm, rows in zip("iq", sums, strict=True)}
    outputs = ["valid", "half_i", "half_q"]
    got = await play(dut, inputs | {"ends": strobes(ends, clocks)}, outputs)
    expect("valid", got["valid"], strobes(ends + GainControl.latency, clocks))
    for arm, halves in zip("iq", wanted.T, strict=True):
        expect(arm, signed(got[f"half_{arm}"], HALF_BITS), held(ends + GainControl.latency, clocks, halves))


@bench()
async def rests_after_a_reset(dut: Dut) -> None:
    await start(dut)
    await expect_rest_after_noise(dut, ["valid"], _SPACING)
