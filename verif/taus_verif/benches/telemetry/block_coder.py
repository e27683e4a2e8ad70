"""The block coder: each code's marker, randomizers, and frames that are cut off or fall short."""

import cocotb
import numpy as np

from taus_hdl.telemetry import block_coder as gateware
from taus_models.core.stages import RANDOMIZERS
from taus_models.core.stages.codes import CODE_NUMBERS, FRAME_CODES
from taus_models.scenario.framing import BLOCK_CODES
from taus_models.transponder.signatures import Bits
from taus_models.transponder.telemetry.block_coder import BlockCoder

from ..kit import Dut, bench, expect, generator, idle, play, start, strobes
from ..stimulus import built, configured
from ..streams import frame_fields, give

_PAST_BYTES = 2
#: Past the longest marker. The frame coder's bench has the rest of the codewords.
_START_BITS = 300


@bench(randomizer=range(len(RANDOMIZERS)), interleave=(0, 2))
async def encodes_as_the_model_does(dut: Dut, randomizer: int, interleave: int) -> None:
    """At the fastest pace of the symbol timer. Past a block's end come zeros, randomized."""
    rng = generator()
    coding = {
        "randomizer": randomizer,
        "interleave": interleave * built().reed_solomon,
        "dual_basis": randomizer % 2,
    }
    model = BlockCoder(configured({}, frame_format=coding))
    filler = BlockCoder(configured({}, frame_format={"randomizer": randomizer})).encode(bytes(200))
    await start(dut, **{f"registers_{name}": value for name, value in coding.items()})
    for cut in (False, True, False):
        frame = rng.bytes(2 * int(rng.integers(4, 12)))
        block = model.encode(frame)
        wanted = np.append(block, filler[len(block) :][: 8 * _PAST_BYTES])
        wanted = wanted[: int(rng.integers(1, len(block))) if cut else None]
        await _expect_block(dut, frame, wanted, frame_ahead=False)


@bench(number=range(1, len(CODE_NUMBERS)))
async def gives_each_code_its_marker_once_it_has_a_frame(dut: Dut, number: int) -> None:
    """A core that lacks the code sends the frame uncoded."""
    rng, code = generator(), BLOCK_CODES[CODE_NUMBERS[number]]
    randomizer, has_code = number % len(RANDOMIZERS), code.family in built().features
    configuration = configured({}, frame_format={"randomizer": randomizer}, block_code={"code": number})
    model = BlockCoder(configuration)
    ports = {"code_registers_block_code_code": number} if built().builds(FRAME_CODES) else {}
    await start(dut, registers_randomizer=randomizer, **ports)
    await idle(dut, 1)
    for missing in (0, 1, 0, 0):
        frame = rng.bytes(code.frame_bytes[0] - missing)
        await _expect_block(dut, frame, model.encode(frame)[:_START_BITS], has_code)


async def _expect_block(dut: Dut, frame: bytes, wanted: Bits, frame_ahead: bool) -> None:
    latency = gateware.BlockCoder.latency
    # The marker's edge was in the row before the first.
    takes = latency - 1 + np.cumsum([0, *4 + (generator().random(len(wanted) - 1) < 0.1)])
    await play(dut, {"timing_restart": 1, "frames_valid": 0}, [])
    source = cocotb.start_soon(give(dut, "frames", frame_fields(frame)))
    inputs = {"timing_restart": 0, "bits_ready": strobes(takes - 1, takes[-1] + 1)}
    got = await play(dut, inputs, ["bits_valid", "bits_payload", "lead_frame_ahead"])
    source.cancel()
    expect("valid", np.flatnonzero(got["bits_valid"] == 0), [*range(latency - 2), *takes])
    expect("bits", got["bits_payload"][takes - 1], wanted)
    assert (got["lead_frame_ahead"] == frame_ahead).all()
