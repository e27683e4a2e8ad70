"""The channel coder: marker, randomizers, NRZ-M and the convolutional code."""

from collections.abc import Iterator

import cocotb
import numpy as np
from cocotb.triggers import First

from taus_hdl.telemetry.coding import SYMBOL_LATENCY
from taus_hdl.telemetry.frames import Part
from taus_models.core.design import MARKER
from taus_models.core.registers import RANDOMIZERS
from taus_models.transponder.telemetry.coding import ChannelCoder

from ..kit import Dut, bench, expect, generator, idle, play, start, strobes
from ..stimulus import configured

_FRAMES, _FRAME_BYTES, _PARITY_BYTES = 3, 12, 4
_ANSWER_CLOCKS = 30


async def _serve(dut: Dut, frames: Iterator[bytes]) -> None:
    """Be the frame builder, at its slowest."""
    parts = np.repeat(
        [part.value for part in Part], [len(MARKER) - 1, _FRAME_BYTES - _PARITY_BYTES, _PARITY_BYTES + 1]
    )
    while True:
        if await First(dut.restart.rising_edge, dut.request.rising_edge) is dut.restart.rising_edge:
            waiting = zip(MARKER[1:] + next(frames) + b"?", parts.tolist(), strict=True)
        byte, part = next(waiting)
        dut.byte_data.value, dut.byte_part.value = byte ^ 0xFF, not part
        await idle(dut, _ANSWER_CLOCKS)
        dut.byte_data.value, dut.byte_part.value = byte, part


@bench(randomizer=range(len(RANDOMIZERS)), convolutional=(0, 1), nrz_m=(0, 1))
async def encodes_as_the_model_does(dut: Dut, randomizer: int, convolutional: int, nrz_m: int) -> None:
    rng, coding = generator(), {"randomizer": randomizer, "convolutional": convolutional, "nrz_m": nrz_m}
    model, frames = (
        ChannelCoder(configured({}, frame_format=coding)),
        [rng.bytes(_FRAME_BYTES) for _ in range(_FRAMES)],
    )
    wanted = np.concatenate([model.encode(frame) for frame in frames])
    edges = np.cumsum(4 + (rng.random(len(wanted)) < 0.1))
    clocks = edges[-1] + SYMBOL_LATENCY + 1
    await start(dut, **{f"coding_{name}": value for name, value in coding.items()})
    cocotb.start_soon(_serve(dut, iter(frames)))
    inputs = {"edge": strobes(edges, clocks), "marker": strobes(edges[:: len(wanted) // _FRAMES], clocks)}
    expect("symbol", (await play(dut, inputs, ["symbol"], at=edges + SYMBOL_LATENCY))["symbol"], wanted)
