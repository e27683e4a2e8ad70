"""The block sums and the soft chips."""

import numpy as np

from taus_hdl.receive import correlator as gateware
from taus_models.core.design import SLOPE_PEAK
from taus_models.transponder.receive.correlator import Correlator

from ..kit import Dut, bench, expect, generator, held, play, signed, start, strobes, values

_SAMPLES, _TAIL = 6000, 8


@bench(longest_chip=(5, 256))
async def sums_as_the_model_does(dut: Dut, longest_chip: int) -> None:
    rng, model, latency = generator(), Correlator(), gateware.Correlator.chip_latency
    starts = 3 + np.cumsum(rng.integers(2, longest_chip + 1, _SAMPLES))
    starts = starts[starts < _SAMPLES]
    first = strobes(starts, _SAMPLES).astype(np.bool_)
    position = np.cumsum(first).astype(np.int32)
    lasts = np.arange(_SAMPLES - 1, 0, -int(rng.integers(30, 90)))[::-1]
    # The arm keeps its sign through a chip, so that long chips come near their limit.
    quadrature = values(rng, 15, _SAMPLES) * rng.choice([-1, 1], _SAMPLES)[position]
    inputs = {
        "quadrature": quadrature,
        "slope": values(rng, 11, _SAMPLES, signed=True).clip(-SLOPE_PEAK),
        "weight": values(rng, 6, _SAMPLES),
    }
    chips, sums = [], []
    for part in np.split(np.arange(_SAMPLES), lasts[:-1] + 1):
        q, slope, weight = (rows[part].astype(np.int16) for rows in inputs.values())
        chips.append(model.process(q, (slope, weight), position[part], first[part]))
        sums.append(model.dump())
    soft, lengths, _ = np.concatenate(chips).T

    await start(dut)
    clocks = _SAMPLES + _TAIL
    ages = range(gateware.Correlator.latency)
    ended = sum(strobes(lasts + age, clocks, 1 << age) for age in ages)
    inputs |= {"clock": 1 - position % 2, "start": strobes(starts, clocks), "ended": ended}
    totals = [f"sums_{name}" for name in ("clock", "timing")]
    got = await play(dut, inputs, ["chip_ends", "chip_is_short", "soft", *totals])
    expect("chip_ends", np.flatnonzero(got["chip_ends"]), starts + latency)
    expect("chip_is_short", got["chip_is_short"][starts + latency], lengths < 3)
    expect("soft", signed(got["soft"], gateware.SOFT_BITS), held(starts + latency + 1, clocks, soft))
    stands = lasts + gateware.Correlator.latency
    # The timing sum is a clock early, so the row before each block's is not the last block's.
    rows = np.setdiff1d(np.arange(stands[0], clocks), stands - 1)
    for name, wanted in zip(totals, np.cumsum(sums, axis=0).T % (1 << 32), strict=True):
        expect(name, got[name][rows], held(stands, clocks, wanted)[rows])
