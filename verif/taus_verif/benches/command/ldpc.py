"""The CLTU decoder with the LDPC code."""

import cocotb
import numpy as np

from taus_models.commanding import codes
from taus_models.commanding.cltu import encode_cltu
from taus_models.core import command_design as design
from taus_models.transponder.signatures import Symbol

from ..kit import Dut, bench, expect, generator, idle, parameters, start
from . import cltu_streams as streams
from .cltu_ports import compared, decoded
from .cltu_streams import IDLE, UNLOCKED, clean, contents, ldpc_cltu

_CLOCKS = 400_000_000
_DATA_BYTES, _START_BITS = codes.LDPC_DATA_BYTES, 8 * len(codes.LDPC_START)
#: Time for the last codeword's verdict, and then a loss of lock.
_CLOSE = [*clean(IDLE * 8), UNLOCKED]


def _rounds() -> int:
    return 40 if parameters().get("exhaustive") else 1


@bench(_CLOCKS, inverted=(0, 1))
async def reads_the_outside_cltu(dut: Dut, inverted: int) -> None:
    ((frame, cltu, _),) = streams.outside_cltus("ldpc")
    await start(dut)
    results = await compared(dut, clean(cltu + IDLE * 8, inverted), ldpc=1)
    assert contents(results) == [frame.ljust(2 * _DATA_BYTES, IDLE)]


@bench(_CLOCKS)
async def finds_the_next_cltu_while_the_last_one_fails(dut: Dut) -> None:
    """After either tail and an idle octet, and after neither. Data that look like a start are only data."""
    rng, symbols, sent = generator(), [], []
    for n, tail in enumerate([*(tail + IDLE for tail in streams.LDPC_TAILS), b"", b""]):
        sent.append(streams.ldpc_lookalike() if n % 2 == 0 else rng.bytes(_DATA_BYTES))
        symbols += clean(ldpc_cltu(sent[-1], tail), int(rng.integers(2)))
    await start(dut)
    assert contents(await compared(dut, symbols + _CLOSE, ldpc=1)) == sent


@bench(_CLOCKS)
async def allows_so_many_errors_in_the_start_sequence(dut: Dut) -> None:
    """The last has none, but its first symbol comes before the lock."""
    rng, symbols = generator(), []
    for errors in range(_START_BITS // 2):
        for inverted in (0, 1):
            wrong = rng.choice(_START_BITS, errors, False).tolist()
            symbols += [*clean(codes.LDPC_START, inverted, wrong), UNLOCKED]
    await start(dut)
    results = await compared(dut, [*symbols, *clean(codes.LDPC_START)[1:]], ldpc=1)
    found = _START_BITS - 1 + (_START_BITS + 1) * np.arange(2 * (design.LDPC_START_ERRORS + 1))
    expect("started", np.flatnonzero([each.started for each in results]), found)


@bench(_CLOCKS)
async def converges_when_the_model_does(dut: Dut) -> None:
    """In noise that takes many iterations, and with confidences at both ends of their range."""
    rng, symbols = generator(), []
    for mean in (2, 6, 10, 16, 24, 60) * _rounds():
        bits = streams.bits_of(ldpc_cltu(rng.bytes(3 * _DATA_BYTES)))
        symbols += clean(codes.LDPC_START) + streams.noisy(rng, bits[_START_BITS:], 0.5, mean)
    await start(dut)
    assert any(each.corrected for each in await compared(dut, symbols + _CLOSE, ldpc=1))


@bench(_CLOCKS)
async def follows_the_model_through_noise_and_losses_of_lock(dut: Dut) -> None:
    """The flags of the BCH code change nothing."""
    symbols = streams.traffic(generator(), "ldpc", 6 * _rounds(), (-1, 4))
    await start(dut)
    assert contents(await compared(dut, symbols, ldpc=1, detect=1, randomizer=1))


@bench(_CLOCKS)
async def survives_changes_of_code_and_symbols_that_come_too_soon(dut: Dut) -> None:
    """Neither comes with a loss of lock here, and each must end the CLTU in good order."""
    rng, slow, fast = generator(), design.MIN_LDPC_SYMBOL_CLOCKS, design.MIN_SYMBOL_CLOCKS
    data = rng.bytes(_DATA_BYTES)
    ldpc, bch = clean(ldpc_cltu(data, IDLE)), clean(encode_cltu(data[:-1]).removesuffix(codes.BCH_TAIL))
    symbols: list[Symbol] = [*ldpc, *bch, *ldpc, *ldpc, UNLOCKED]
    gaps = np.full(len(symbols), slow)
    gaps[len(ldpc) : len(ldpc) + len(bch) - 1] = fast
    gaps[len(ldpc) + len(bch) + len(ldpc) - 8] = rng.integers(fast, slow - design.FRAME_LAYER_CLOCKS)

    async def change_code() -> None:
        for chosen, clocks in ((0, len(ldpc) * slow - 1), (1, (len(bch) - 1) * fast + slow)):
            await idle(dut, clocks)
            dut.registers_ldpc.value = chosen

    await start(dut, registers_ldpc=1)
    cocotb.start_soon(change_code())
    assert contents(await decoded(dut, symbols, gaps, slow)) == [data, data[:-1], b"", data]
