"""The block coder: markers of any length, randomizers, and frames that are cut off or fall short."""

import cocotb
import numpy as np

from taus_hdl.telemetry import block_coder as gateware
from taus_models.core.stages import RANDOMIZERS, TM_MARKER
from taus_models.transponder.telemetry.block_coder import BlockCoder

from ..kit import Dut, bench, expect, generator, play, start, strobes
from ..stimulus import built, configured
from ..streams import frame_fields, give

#: As long as that of the turbo code of rate 1/3, which is no power of two.
LONG_MARKER = bytes(range(0x51, 0xFF, 15))
_PAST_BYTES = 2


@bench(randomizer=range(len(RANDOMIZERS)), interleave=(0, 2))
async def encodes_as_the_model_does(dut: Dut, randomizer: int, interleave: int) -> None:
    """At the fastest pace of the symbol timer. Past a block's end come zeros, randomized."""
    rng, latency = generator(), gateware.BlockCoder.latency
    marker = TM_MARKER if built().reed_solomon else LONG_MARKER
    coding = {
        "randomizer": randomizer,
        "interleave": interleave * built().reed_solomon,
        "dual_basis": randomizer % 2,
    }
    model = BlockCoder(configured({}, frame_format=coding), marker)
    filler = BlockCoder(configured({}, frame_format={"randomizer": randomizer}), marker).encode(bytes(200))
    await start(dut, **{f"registers_{name}": value for name, value in coding.items()})
    for cut in (False, True, False):
        frame = rng.bytes(2 * int(rng.integers(4, 12)))
        block = model.encode(frame)
        wanted = np.append(block, filler[len(block) :][: 8 * _PAST_BYTES])
        wanted = wanted[: int(rng.integers(1, len(block))) if cut else None]
        # The marker's edge was in the row before the first.
        takes = latency - 1 + np.cumsum([0, *4 + (rng.random(len(wanted) - 1) < 0.1)])
        await play(dut, {"timing_restart": 1, "frames_valid": 0}, [])
        source = cocotb.start_soon(give(dut, "frames", frame_fields(frame)))
        inputs = {"timing_restart": 0, "bits_ready": strobes(takes - 1, takes[-1] + 1)}
        got = await play(dut, inputs, ["bits_valid", "bits_payload", "lead_frame_ahead"])
        source.cancel()
        expect("valid", np.flatnonzero(got["bits_valid"] == 0), [*range(latency - 2), *takes])
        expect("bits", got["bits_payload"][takes - 1], wanted)
        assert not got["lead_frame_ahead"].any()
