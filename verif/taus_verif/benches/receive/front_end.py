"""The front end."""

import numpy as np

from taus_hdl.receive.front_end import FrontEnd
from taus_models.core.design import FULL_SCALE, SAMPLE_BITS
from taus_models.transponder.receive.front_end import front_end

from ..kit import PATTERNS, Dut, bench, delayed, expect, generator, pattern, play, signed, start, values

_CLOCKS = 2000


@bench(strobe=PATTERNS)
async def passes_samples_on_and_flags_full_scale(dut: Dut, strobe: str) -> None:
    rng = generator()
    samples = values(rng, SAMPLE_BITS, 2 * _CLOCKS, signed=True).astype(np.int16).reshape(-1, 2)
    near = rng.random(samples.shape) < 0.05
    samples[near] = rng.choice([FULL_SCALE - 1, -FULL_SCALE], near.sum())
    valid = pattern(rng, strobe, _CLOCKS)
    await start(dut)
    inputs = {"uplink_valid": valid, "uplink_sample_i": samples[:, 0], "uplink_sample_q": samples[:, 1]}
    got = await play(
        dut, inputs, ["samples_valid", "samples_sample_i", "samples_sample_q", "registers_clipped"]
    )
    expect("valid", got["samples_valid"], delayed(valid, 1))
    for arm, wanted in zip("iq", front_end(samples[valid]).T, strict=True):
        given = signed(got[f"samples_sample_{arm}"][got["samples_valid"] == 1], SAMPLE_BITS)
        expect(arm, given[FrontEnd.latency :], wanted[: valid[:-1].sum() - FrontEnd.latency])
    clipped = valid & np.isin(samples, (FULL_SCALE, -FULL_SCALE - 1)).any(axis=1)
    expect("clipped", got["registers_clipped"], delayed(clipped, 2))
