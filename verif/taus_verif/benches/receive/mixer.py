"""The carrier NCO and mixer."""

import numpy as np

from taus_hdl.receive import mixer as gateware
from taus_models.transponder.receive.phasors import turn_back

from ..kit import Dut, bench, delayed, expect, generator, play, signed, start, values
from ..stimulus import landing_steps

_SAMPLES = 2000
_ROW_BITS = 24


@bench(run=range(2))
async def mixes_as_the_model_does(dut: Dut, run: int) -> None:
    """The second run shows that a reset clears the first."""
    rng, latency = generator(), gateware.Mixer.latency
    steps = landing_steps(rng, _SAMPLES, _ROW_BITS)
    samples = values(rng, 16, 2 * _SAMPLES, signed=True).reshape(-1, 2)
    angles = delayed(np.cumsum(steps), 1) >> _ROW_BITS
    wanted = np.array([turn_back(*row) for row in zip(*samples.T, angles, strict=True)]).T
    await start(dut)
    late = np.concatenate([[[0, 0]], samples])
    inputs = {"sample_i": late[:, 0], "sample_q": late[:, 1], "step": steps}
    got = await play(dut, inputs, ["arms_in_phase", "arms_quadrature"], _SAMPLES + latency)
    for (name, rows), arm in zip(got.items(), wanted, strict=True):
        expect(name, signed(rows[latency:], 16), arm)
