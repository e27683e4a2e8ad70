"""The symbol coder: NRZ-M and the convolutional code."""

import cocotb
import numpy as np

from taus_hdl.telemetry import symbol_coder as gateware
from taus_models.transponder.telemetry.symbol_coder import SymbolCoder

from ..kit import Dut, bench, expect, generator, play, start
from ..stimulus import configured
from ..streams import give, take

_FRAMES = 4


@bench(convolutional=(0, 1), nrz_m=(0, 1), pace=("always", "random"))
async def encodes_as_the_model_does(dut: Dut, convolutional: int, nrz_m: int, pace: str) -> None:
    """After each frame one more bit is offered, and dropped by the restart with its symbols unfinished."""
    rng, coding = generator(), {"convolutional": convolutional, "nrz_m": nrz_m}
    model = SymbolCoder(configured({}, frame_format=coding))
    await start(dut, **{f"registers_{name}": value for name, value in coding.items()})
    for frame in range(_FRAMES):
        bits = rng.integers(0, 2, rng.integers(20, 100)).astype(np.uint8)
        wanted = model.encode(bits)
        cocotb.start_soon(give(dut, "bits", {"payload": bits.tolist()}, pace))
        expect("symbols", (await take(dut, "symbols", ["payload"], len(wanted), pace))[0], wanted)
        await play(dut, {}, [], 1)
        inputs = {"bits_valid": [1, 0], "symbols_ready": [convolutional and frame % 2, 0]}
        got = await play(dut, inputs | {"bits_payload": 1, "timing_restart": [0, 1, 0]}, ["symbols_valid"])
        expect("latency", np.flatnonzero(got["symbols_valid"]), [gateware.SymbolCoder.latency])
