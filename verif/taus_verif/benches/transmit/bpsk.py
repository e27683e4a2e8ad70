"""BPSK, with the sample that holds an edge weighted."""

import numpy as np

from taus_hdl.transmit.bpsk import Bpsk
from taus_models.core.stages.delay import SYMBOL_LATENCY
from taus_models.transponder.transmit.bpsk import shape

from ..kit import Dut, bench, expect, generator, play, signed, start, strobes, values

_SYMBOLS = 400


@bench(samples=(4, 9))
async def shapes_as_the_model_does(dut: Dut, samples: int) -> None:
    rng = generator()
    period, first = (samples << 32) + int(rng.integers(1 << 32)), 3
    times = (first << 32) + period * np.arange(_SYMBOLS)
    edges, symbols = times >> 32, rng.integers(0, 2, _SYMBOLS)
    wanted = np.zeros(edges[-1] + 1, np.int16)
    shape(np.append(0, symbols).astype(np.uint8), times[0], period, wanted)
    wanted[:first] = 0

    clocks = len(wanted) + Bpsk.latency
    inputs = {
        "timing_edge": strobes(edges, clocks),
        "timing_until_fraction": values(rng, 32, clocks),
        "symbols_payload": values(rng, 1, clocks),
    }
    inputs["timing_until_fraction"][edges], inputs["symbols_payload"][edges + SYMBOL_LATENCY] = times, symbols
    await start(dut)
    got = await play(dut, inputs, ["level", "symbols_ready"])
    expect("ready", np.flatnonzero(got["symbols_ready"]), edges + SYMBOL_LATENCY)
    expect("level", signed(got["level"][Bpsk.latency :], 12), wanted)
