"""The AXI4-Lite port, under cocotbext-axi's master with stalls on all five channels."""

import cocotb

from taus_models.core.registers import ADDRESS_BITS

from ..kit import Dut, bench, generator, start
from ..resets import expect_rest_after_noise
from .masters import AxiLite, refuses_parts_of_words
from .native import serve

_MOST_CLOCKS = 10_000
_ACCESSES = 30
_ANSWERS = ("awready", "wready", "bvalid", "arready", "rvalid", "bresp")


@bench(_MOST_CLOCKS, stalls=("always", "random", "sparse"))
async def carries_each_access_once(dut: Dut, stalls: str) -> None:
    """Reads wait beside the writes that are refused. Then many of both wait at once."""
    rng = generator()
    log: list[tuple[int, bool, int]] = []
    await start(dut)
    master = AxiLite(dut, rng, stalls)
    cocotb.start_soon(serve(dut, rng, log))
    for refusing in [cocotb.start_soon(refuses_parts_of_words(master)) for _ in range(3)]:
        while not refusing.done():
            assert (0, False, await master.read(0)) == log.pop() and not log
        await refusing
    draws = rng.integers([1 << ADDRESS_BITS, 1 << 32, 1 << ADDRESS_BITS], size=(_ACCESSES, 3)).tolist()
    writes = [cocotb.start_soon(master.write(address, word)) for address, word, _ in draws]
    reads = {cocotb.start_soon(master.read(address)): address for _, _, address in draws}
    assert all([await write for write in writes])
    answers = [(address, False, await read) for read, address in reads.items()]
    assert [entry for entry in log if entry[1]] == [(address, True, word) for address, word, _ in draws]
    assert [entry for entry in log if not entry[1]] == answers
    if stalls == "always":
        assert sum(write for _, write, _ in log[:_ACCESSES]) == _ACCESSES // 2, "they must take turns"


@bench()
async def rests_after_a_reset(dut: Dut) -> None:
    await start(dut)
    await expect_rest_after_noise(dut, ["bus_valid", *(f"s_axil_{name}" for name in _ANSWERS)])
