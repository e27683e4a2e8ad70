"""The frame buffer: frames kept and dropped, each limit of its room, and the reader's rate."""

import cocotb
import numpy as np

from taus_hdl.command.buffer import BYTE_CLOCKS, RING_BYTES
from taus_models.commanding.codes import MAX_FRAME_BYTES, MIN_FRAME_BYTES
from taus_models.core.command_design import OCTET_CLOCKS
from taus_models.transponder.command.acceptor import AD_BACKLOG_BYTES, BD_BACKLOG_BYTES

from ..kit import PATTERNS, Dut, bench, generator, held, idle, pattern, play, start, strobes
from ..resets import expect_rest_after_noise
from .acceptor_ports import Reader

#: The buffer takes octets faster than they can come, which shortens these runs.
_FAST_CLOCKS, _KEEP_CLOCKS, _REST_CLOCKS = 2, 2, 4


@bench(stalls=PATTERNS)
async def gives_only_the_frames_that_are_kept(dut: Dut, stalls: str) -> None:
    rng, kept = generator(), []
    await start(dut)
    reader = Reader(dut)
    reading = cocotb.start_soon(play(dut, {"commands_ready": pattern(rng, stalls, 15_000)}, []))
    for size in rng.integers(MIN_FRAME_BYTES, 30, 20):
        frame, keep = rng.bytes(size), rng.random() < 0.6
        assert await _write(dut, frame, keep, int(rng.integers(_FAST_CLOCKS, OCTET_CLOCKS + 1)))
        kept += [frame] * keep
    reading.cancel()
    await _drain(dut, sum(map(len, kept)))
    assert kept and reader.frames == kept and not reader.unfinished


@bench()
async def has_room_up_to_each_limit(dut: Dut) -> None:
    """It fills to the last byte but one, across the ring's end."""
    rng = generator()
    await start(dut)
    reader = Reader(dut)
    sizes = (MAX_FRAME_BYTES, AD_BACKLOG_BYTES - MAX_FRAME_BYTES, BD_BACKLOG_BYTES - AD_BACKLOG_BYTES)
    frames = [rng.bytes(size) for size in (*sizes, MAX_FRAME_BYTES)]
    for frame, spare in zip(frames[:3], (True, False, False), strict=True):
        assert await _write(dut, frame) and dut.room_spare.value == spare
    assert not await _write(dut, rng.bytes(MIN_FRAME_BYTES), keep=False)

    # The byte on offer counts until it is taken, and room that comes in mid-frame is too late.
    late = cocotb.start_soon(_write(dut, rng.bytes(MAX_FRAME_BYTES), keep=False))
    await play(dut, {"commands_ready": strobes([5 * _FAST_CLOCKS], 20)}, [])
    assert not await late and len(reader.unfinished) == 1
    assert await _write(dut, frames[3])
    assert not await _write(dut, rng.bytes(MAX_FRAME_BYTES), keep=False)

    backlog = RING_BYTES - 1
    for count, spare in ((backlog - AD_BACKLOG_BYTES, False), (1, True)):
        await play(dut, {"commands_ready": [1] * BYTE_CLOCKS * count + [0] * BYTE_CLOCKS}, [], at=[])
        backlog -= count
        assert sum(map(len, reader.frames)) + len(reader.unfinished) == RING_BYTES - backlog
        assert dut.room_spare.value == spare
    frames.append(rng.bytes(MIN_FRAME_BYTES))
    assert await _write(dut, frames[-1])
    await _drain(dut, backlog + MIN_FRAME_BYTES)
    assert reader.frames == frames and not reader.unfinished


@bench()
async def rests_after_a_reset(dut: Dut) -> None:
    await start(dut)
    await expect_rest_after_noise(dut, ["commands_valid", "commands_payload_data", "room_stored"])


async def _write(dut: Dut, frame: bytes, keep: bool = True, gap: int = _FAST_CLOCKS) -> bool:
    """Whether the frame was stored."""
    rows = gap * np.arange(1, len(frame) + 1)
    clocks = rows[-1] + _KEEP_CLOCKS + _REST_CLOCKS
    inputs = {
        "frame_valid": strobes(rows, clocks),
        "frame_data": held(rows, clocks, list(frame)),
        "frame_count": held(rows + 1, clocks, range(1, len(frame) + 1)),
        "frame_first": strobes(rows[:1], clocks),
        "frame_last": strobes(rows[-1:], clocks),
        "keep": strobes(rows[-1:] + _KEEP_CLOCKS, clocks, keep),
    }
    return bool((await play(dut, inputs, ["room_stored"], at=[rows[-1] + 1]))["room_stored"][0])


async def _drain(dut: Dut, backlog: int) -> None:
    dut.commands_ready.value = 1
    await idle(dut, BYTE_CLOCKS * (backlog + 2))
