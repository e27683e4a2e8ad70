"""The command receiver's stages, joined: from the baseband to a frame and the CLCW."""

import cocotb
import numpy as np

from taus_models.commanding.cltu import encode_cltu
from taus_models.commanding.frames import TcFrame
from taus_models.core.design import PHASE_BITS
from taus_models.core.stages import COMMAND
from taus_models.transponder.command.receiver import CommandReceiver
from taus_models.transponder.signatures import Baseband, Controls

from ..kit import Dut, bench, expect, generator, play, start
from ..stimulus import chain_ports, configured
from ..streams import expect_frame
from .cltu_streams import IDLE, bits_of
from .subcarrier import BLOCK, block_ports, keyed

_CYCLES, _CYCLE_SAMPLES, _IDLE_BYTES = 4, 32.1, 8
_NO_BIT_LOCK = 1 << 14


@bench()
async def gives_the_frame_and_counts_it_in_the_clcw(dut: Dut) -> None:
    rng = generator()
    channel = int(rng.integers(1, 64))
    keys = {"transponder.commands": True, "uplink.command_rate_hz": 4000, "uplink.command_channel": channel}
    configuration = configured(keys | {"uplink.command_randomizer": True})
    frame = TcFrame(configuration["command_address.spacecraft_id"], channel, rng.bytes(6)).pack()
    bits = bits_of(IDLE * _IDLE_BYTES + encode_cltu(frame, randomize=True))
    arm = keyed(rng, bits, _CYCLE_SAMPLES, _CYCLES, 3000, 1000)
    blocks = len(arm) // BLOCK
    steps = np.full(blocks, round((1 << PHASE_BITS) / _CYCLE_SAMPLES)) * (np.arange(blocks) > 0)

    model, words = CommandReceiver(configuration), np.empty((blocks, BLOCK), np.uint32)
    ends = []
    for block, part in enumerate(arm[: words.size].astype(np.int16).reshape(words.shape)):
        controls = Controls(carrier_lock=block > 0, command_step=int(steps[block]))
        model.process(Baseband(part, part), controls, words[block])
        ends.append(model.end_block())
    assert model.acceptor.frames() == [frame]

    await start(dut, restarts_receiver=0, **chain_ports(COMMAND, configuration.registers, "registers"))
    reader = cocotb.start_soon(expect_frame(dut, "commands", frame, "random"))
    inputs = block_ports(arm[: words.size], steps) | {"carrier_locked": np.arange(words.size) >= BLOCK}
    outputs = ["control_field_clcw", "locked", "control_taken", "control_bit_lock"]
    got = await play(dut, inputs | {"baseband_valid": 1}, outputs)
    expect("clcw", got["control_field_clcw"], words.ravel())
    expect("locked", got["locked"], words.ravel() & _NO_BIT_LOCK == 0)
    taken, bit_lock = zip(*ends[:-1], strict=True)
    expect("taken", got["control_taken"][BLOCK::BLOCK], taken)
    expect("bit lock", got["control_bit_lock"][BLOCK::BLOCK], bit_lock)
    assert sum(taken) == 1
    await reader
