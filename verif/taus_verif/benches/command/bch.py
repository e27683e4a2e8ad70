"""The CLTU decoder with the BCH code."""

from itertools import combinations

import numpy as np

from taus_models.commanding import codes
from taus_models.core.command_design import MIN_SYMBOL_CLOCKS

from ..kit import Dut, bench, generator, parameters, start
from ..resets import expect_rest
from ..stimulus import built
from .cltu_ports import OUTPUTS, compared, symbol_rows
from .cltu_streams import BCH_BITS, IDLE, clean, contents, damaged_codewords, outside_cltus, traffic

_CLOCKS = 40_000_000
_DRAWN_PATTERNS = 12
#: Enough for a symbol that ends no codeword.
_HURRIED_CLOCKS = 8


@bench(_CLOCKS, inverted=(0, 1))
async def reads_the_outside_cltus(dut: Dut, inverted: int) -> None:
    await start(dut)
    for frame, cltu, randomized in outside_cltus("bch"):
        (data,) = contents(await compared(dut, clean(IDLE + cltu, inverted), randomizer=randomized))
        assert data.startswith(frame) and len(data) - len(frame) < codes.BCH_DATA_BYTES


@bench(_CLOCKS, detect=(0, 1), errors=(1, 2))
async def corrects_one_error_and_rejects_two(dut: Dut, detect: int, errors: int) -> None:
    """All single errors are corrected in each run. The parameter `exhaustive` tries all of the rest too."""
    rng, corrects = generator(), errors == 1 and not detect
    patterns = list(combinations(range(BCH_BITS), errors))
    if not (corrects or parameters().get("exhaustive")):
        patterns = rng.permutation(patterns)[:_DRAWN_PATTERNS].tolist()
    symbols, sent = damaged_codewords(rng, patterns)
    await start(dut)
    results = await compared(dut, symbols, detect=detect)
    assert contents(results) == (sent if corrects else [b""] * len(sent))
    assert sum(result.corrected for result in results) == corrects * len(sent)


@bench(_CLOCKS)
async def ignores_the_filler_and_rejects_three_errors_that_have_no_place(dut: Dut) -> None:
    """The second pattern is x⁶ + x + 1, which the locator cannot see."""
    symbols, sent = damaged_codewords(generator(), [[BCH_BITS], [10, 15, 16]])
    await start(dut)
    assert contents(await compared(dut, symbols)) == [sent[0], b""]


@bench(_CLOCKS, detect=(0, 1))
async def allows_an_error_in_the_start_sequence_only_when_it_corrects(dut: Dut, detect: int) -> None:
    rng, bits = generator(), 8 * len(codes.BCH_START)
    doubles = [rng.choice(bits, 2, False).tolist() for _ in range(bits)]
    doubles += [[a, b] for a, b in combinations(range(bits), 2) if a // 4 == b // 4]  # judged four at a time
    patterns: list[list[int]] = [[], *([place] for place in range(bits)), *doubles]
    symbols = []
    for pattern in patterns:
        for inverted in (0, 1):
            symbols += clean(codes.BCH_START, inverted, pattern)
            symbols.append(symbols[-1]._replace(locked=False))
    await start(dut)
    assert len(contents(await compared(dut, symbols, detect=detect))) == 2 * (1 if detect else 1 + bits)


@bench(_CLOCKS, detect=(0, 1), randomizer=(0, 1))
async def follows_the_model_through_noise_and_losses_of_lock(dut: Dut, detect: int, randomizer: int) -> None:
    """A core without the LDPC code has that flag set, to no effect."""
    symbols, idle_flag = traffic(generator(), "bch", 10, (4, 9)), not built().command_ldpc
    await start(dut)
    assert any(contents(await compared(dut, symbols, detect=detect, randomizer=randomizer, ldpc=idle_flag)))


@bench(_CLOCKS)
async def rests_after_a_reset_and_reads_the_next_cltu(dut: Dut) -> None:
    """The reset comes in each clock after the start sequence, the codeword and the loss of lock."""
    rng = generator()
    symbols, _ = damaged_codewords(rng, [[int(rng.integers(BCH_BITS))]])
    ends = [8 * len(codes.BCH_START) - 1, len(symbols) - 2, len(symbols) - 1]
    gaps = np.full(len(symbols), _HURRIED_CLOCKS)
    gaps[ends[1]] = MIN_SYMBOL_CLOCKS
    work, begins = symbol_rows(symbols, gaps), np.cumsum(gaps) - gaps
    cuts = np.concatenate([begins[n] + np.arange(gaps[n]) for n in ends])
    await start(dut)
    for cut in cuts.tolist():
        await expect_rest(dut, OUTPUTS, work, cut)
    for cut in rng.integers(begins[-1], size=_DRAWN_PATTERNS).tolist():
        await expect_rest(dut, OUTPUTS, work, cut)
        await compared(dut, symbols)
