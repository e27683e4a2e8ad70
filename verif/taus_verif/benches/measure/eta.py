"""The τ_s counter, with epochs anywhere, and in and beside a marker's sample."""

import numpy as np

from taus_hdl.measure.meters import METER_LATENCY
from taus_models.core.transmitter_settings import MAX_FRAME_SYMBOLS, MAX_SYMBOL_SAMPLES
from taus_models.transponder.measure.meters import measure_eta
from taus_models.transponder.transmit.symbol_timer import SymbolTimer

from ..kit import Dut, bench, expect, generator, play, start, values
from ..resets import expect_rest_after_noise
from ..stimulus import FASTEST_STEP, SLOWEST_STEP, span_ports, timing_ports

_EPOCHS = 120
_SHORTEST_FRAME = 240


@bench(most_samples=(4, 20, MAX_SYMBOL_SAMPLES))
async def measures_as_the_model_does(dut: Dut, most_samples: int) -> None:
    rng = generator()
    await start(dut)
    for _ in range(_EPOCHS):
        period = int(rng.integers(4 << 32, most_samples << 32, endpoint=True))
        timer = SymbolTimer(period, int(rng.integers(_SHORTEST_FRAME, MAX_FRAME_SYMBOLS, endpoint=True)))
        marker, following = (timer.marker(frame)[0] for frame in (5, 6))
        sample = int(rng.choice([marker + rng.integers(-1, 4), rng.integers(marker, following)]))
        step = int(rng.integers(SLOWEST_STEP, FASTEST_STEP))
        phase = int(rng.choice([0, step - 1, int(rng.integers(step))], p=[0.1, 0.1, 0.8]))
        frame, eta = measure_eta(timer, sample, phase, step)

        # The epoch is in row 1. What stands in other rows must not count.
        inputs = {name: values(rng, 32, 3) for name in ("code_phase", "code_step")}
        inputs["code_phase"][1], inputs["code_step"][0] = phase, step
        inputs |= timing_ports(timer, [sample - 1, sample, int(rng.integers(following))])
        flags = {"code_epoch": [0, 1, 0], "code_start": [0, 1, 0]}
        settings = {"frame_symbols": timer.frame_symbols, **span_ports("period", period)}
        got = await play(dut, inputs | flags | settings, ["done", "value"], METER_LATENCY + 3)
        done = np.flatnonzero(got["done"])
        expect("η", got["value"][done], [eta])
        before, measured = (timer.marker(n)[0] for n in (frame - 1, frame))
        assert before <= sample - 1 + done[0] - METER_LATENCY < measured, "it would go with another marker"


@bench()
async def rests_after_a_reset(dut: Dut) -> None:
    await start(dut)
    await expect_rest_after_noise(dut, ["done"], METER_LATENCY)
