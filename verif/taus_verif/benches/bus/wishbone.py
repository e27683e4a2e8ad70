"""The Wishbone port, under cocotbext-wishbone's master."""

import cocotb
import numpy as np
from cocotbext.wishbone.driver import WBOp

from taus_models.core.registers import ADDRESS_BITS

from ..kit import Dut, bench, expect, generator, play, start, strobes
from ..resets import expect_rest_after_noise
from .masters import Wishbone, refuses_parts_of_words
from .native import serve

_MOST_CLOCKS = 10_000


async def _start(dut: Dut) -> list[tuple[int, bool, int]]:
    log: list[tuple[int, bool, int]] = []
    await start(dut)
    cocotb.start_soon(serve(dut, generator(), log))
    return log


@bench(_MOST_CLOCKS, most_idle=(0, 3))
async def carries_each_access_once(dut: Dut, most_idle: int) -> None:
    rng, log = generator(), await _start(dut)
    master = Wishbone(dut)
    for _ in range(30):
        draws = rng.integers([1 << ADDRESS_BITS, 2, 1 << 32, most_idle + 1], size=(4, 4)).tolist()
        cycle = [WBOp(address, word if write else None, idle) for address, write, word, idle in draws]
        results = await master.model.send_cycle(cycle)
        assert log == [
            (address, bool(write), word if write else int(result.datrd))
            for (address, write, word, _), result in zip(draws, results, strict=True)
        ]
        log.clear()


@bench(_MOST_CLOCKS)
async def refuses_a_partial_write_but_not_a_partial_read(dut: Dut) -> None:
    log, master = await _start(dut), Wishbone(dut)
    await refuses_parts_of_words(master)
    await master.model.send_cycle([WBOp(8, 0, sel=0b1101), WBOp(8, 0, sel=0b1011), WBOp(9, sel=1)])
    assert [entry[:2] for entry in log] == [(9, False)]


@bench(_MOST_CLOCKS, dropped=("wb_cyc", "wb_stb"))
async def does_not_answer_an_access_that_was_given_up(dut: Dut, dropped: str) -> None:
    log = await _start(dut)
    inputs = {"wb_cyc": 1, "wb_stb": 1, dropped: [0] * 9 + [1, 0, 1], "wb_adr": [4] * 9 + [5, 6]}
    await play(dut, inputs, [])
    await dut.wb_ack.rising_edge
    assert [address for address, _, _ in log] == [5, 6]


@bench(_MOST_CLOCKS)
async def finishes_an_access_that_was_given_up_before_it_refuses_the_next(dut: Dut) -> None:
    await start(dut, wb_cyc=1)
    ready = int(generator().integers(4, 20))
    inputs = {"wb_stb": [1, 0, 1], "wb_we": [0, 0, 1], "bus_ready": strobes([ready], ready + 4)}
    got = await play(dut, inputs, ["wb_ack", "wb_err", "bus_valid"])
    expect("valid", np.flatnonzero(got["bus_valid"]), range(1, ready + 1))
    expect("err", np.flatnonzero(got["wb_err"]), [ready + 2])
    assert not got["wb_ack"].any()


@bench()
async def rests_after_a_reset(dut: Dut) -> None:
    await start(dut)
    await expect_rest_after_noise(dut, ["bus_valid", "wb_ack", "wb_err"])
