"""The turbo and LDPC encoders and their frame store, against outside codewords and the model."""

import cocotb
import numpy as np

from taus_models.codes.encoders import encode
from taus_models.core.code_settings import built_codes
from taus_models.core.options import BuildOptions
from taus_models.core.stages.codes import CODE_NUMBERS
from taus_models.core.transmitter_settings import MIN_SYMBOL_SAMPLES
from taus_models.scenario.framing import BLOCK_CODES

from ..kit import Dut, Rows, bench, expect, generator, idle, play, start, strobes
from ..resets import expect_rest_after_noise
from ..streams import frame_fields, give
from .codewords import CODEWORDS

#: In clocks from a restart. The synchronizer asks for a block's first bit no sooner.
_FIRST_TAKE = MIN_SYMBOL_SAMPLES * (8 * min(len(code.marker) for code in BLOCK_CODES.values()) - 1)
_BEGINNING_BITS = 200
_BLOCKS = [
    (CODE_NUMBERS[number], size)
    for number, code in built_codes(BuildOptions(turbo=True, ldpc=True)).items()
    for size in code.frame_bytes
]
#: These have a slow bench of their own. The others still hold each rate and each length of frame.
LONG_BLOCKS = [
    (coding, size)
    for coding, size in _BLOCKS
    if size > BLOCK_CODES[coding].frame_bytes[0] and coding != "turbo-1/2"
]


async def _set(dut: Dut, coding: str, frame_bytes: int) -> None:
    block = BLOCK_CODES[coding].frame_bytes.index(frame_bytes)
    await start(dut, registers_block_code_code=CODE_NUMBERS.index(coding), registers_block_code_block=block)
    await idle(dut, 2)


async def _period(dut: Dut, frame: bytes, gaps: Rows) -> Rows:
    """Restart, and give `frame` while a bit is taken after each of `gaps`. None may be late."""
    await play(dut, {"restart": [1, 0]}, [])
    source = cocotb.start_soon(give(dut, "frames", frame_fields(frame), "random"))
    takes = _FIRST_TAKE + np.cumsum([0, *gaps])
    ready = strobes(takes, takes[-1] + 2)
    got = await play(dut, {"bits_ready": ready}, ["bits_valid", "bits_payload", "whole", "in_use"], at=takes)
    await source
    expect("valid", got["bits_valid"], got["whole"])
    assert got["in_use"].all()
    return got["bits_payload"][got["bits_valid"] > 0]


async def expect_outside_codewords(dut: Dut, block: tuple[str, int]) -> None:
    """At the fastest pace of the symbol timer."""
    coding, size = block
    words = [word for word in CODEWORDS if (word.coding, len(word.frame)) == block]
    gaps = np.full(BLOCK_CODES[coding].codeword_symbols(size) - 1, MIN_SYMBOL_SAMPLES)
    await _set(dut, coding, size)
    assert not len(await _period(dut, words[0].frame, gaps[:0]))
    for word, following in zip(words, [*words[1:], words[0]], strict=True):
        assert word.matches(await _period(dut, following.frame, gaps))


@bench(coding=["turbo-1/2", "ldpc-2/3"])
async def sends_only_whole_frames_and_recovers_from_a_cut_codeword(dut: Dut, coding: str) -> None:
    rng, code = generator(), BLOCK_CODES[coding]
    size, before = code.frame_bytes[0], b""
    symbols = code.codeword_symbols(size)
    await _set(dut, coding, size)
    # A count of bytes that lost its top bit would take the longest for a whole frame.
    wrong = (size - 1, size + 1, size + 2048)
    for length, cut in ((size, 1), *((each, 1) for each in wrong), (size, 1), (size, 1), (size, 0)):
        frame, count = rng.bytes(length), int(rng.integers(1, symbols // 2)) if cut else symbols
        got = await _period(dut, frame, MIN_SYMBOL_SAMPLES - 1 + rng.geometric(0.7, count - 1))
        if len(before) == size:
            expect(
                "bits",
                got,
                encode(code.family, code.rate, np.unpackbits(np.frombuffer(before, np.uint8)))[:count],
            )
        else:
            assert not len(got)
        before = frame


@bench()
async def takes_no_frame_for_whole_that_has_not_ended(dut: Dut) -> None:
    """The restart cuts a longer frame off at the right length."""
    size = BLOCK_CODES["turbo-1/2"].frame_bytes[0]
    await _set(dut, "turbo-1/2", size)
    for last in (1, 0):
        await play(dut, {"restart": [1, 0]}, [])
        await give(dut, "frames", {"payload_last": [0] * (size - 1) + [last]})
        expect("whole", (await play(dut, {"restart": [1, 0]}, ["whole"], at=[1]))["whole"], [last])


@bench(block=LONG_BLOCKS)
async def begins_each_long_codeword_as_the_model_does(dut: Dut, block: tuple[str, int]) -> None:
    coding, size = block
    code, frame = BLOCK_CODES[coding], generator().bytes(size)
    await _set(dut, coding, size)
    await _period(dut, frame, np.zeros(0, np.int64))
    got = await _period(dut, frame[:1], np.full(_BEGINNING_BITS - 1, MIN_SYMBOL_SAMPLES))
    wanted = encode(code.family, code.rate, np.unpackbits(np.frombuffer(frame, np.uint8)))
    expect("bits", got, wanted[:_BEGINNING_BITS])


@bench(block=[block for block in _BLOCKS if block not in LONG_BLOCKS])
async def gives_the_outside_codewords(dut: Dut, block: tuple[str, int]) -> None:
    await expect_outside_codewords(dut, block)


@bench()
async def rests_after_a_reset(dut: Dut) -> None:
    await start(dut)
    await expect_rest_after_noise(dut, ["bits_valid", "whole", "in_use"])
