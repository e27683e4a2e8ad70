"""The carrier NCO and mixer."""

import numpy as np

from taus_hdl.receive import mixer as gateware
from taus_models.transponder.receive.carrier import Carrier

from ..kit import Dut, bench, expect, generator, play, signed, start, values
from ..stimulus import landing_steps

_SAMPLES = 2000
_ROW_BITS = 24


@bench(run=range(2))
async def mixes_as_the_model_does(dut: Dut, run: int) -> None:
    """The second run shows that a reset clears the first."""
    rng, latency, model = generator(), gateware.Mixer.latency, Carrier()
    steps = landing_steps(rng, _SAMPLES, _ROW_BITS)
    samples = values(rng, 12, 2 * _SAMPLES, signed=True).astype(np.int16).reshape(-1, 2)
    parts = zip(np.split(samples, _SAMPLES), steps.tolist(), strict=True)
    wanted = np.concatenate([model.process(part, step) for part, step in parts], axis=1)
    await start(dut)
    inputs = {"sample_i": samples[:, 0], "sample_q": samples[:, 1], "step": steps}
    got = await play(dut, inputs, ["arms_in_phase", "arms_quadrature"], _SAMPLES + latency)
    for (name, rows), arm in zip(got.items(), wanted, strict=True):
        expect(name, signed(rows[latency:], 16), arm)
