"""The AXI4-Lite port, under cocotbext-axi's master with stalls on all five channels."""

import cocotb

from taus_models.core.registers import ADDRESS_BITS

from ..kit import Dut, bench, generator, start
from .masters import AxiLite, refuses_parts_of_words
from .native import serve

_MOST_CLOCKS = 10_000

_ACCESSES = 30


@bench(_MOST_CLOCKS, stalls=("always", "random", "sparse"))
async def carries_each_access_once(dut: Dut, stalls: str) -> None:
    """Reads and writes all wait at once."""
    rng = generator()
    log: list[tuple[int, bool, int]] = []
    await start(dut)
    master = AxiLite(dut, rng, stalls)
    cocotb.start_soon(serve(dut, rng, log))
    await refuses_parts_of_words(master)
    draws = rng.integers([1 << ADDRESS_BITS, 1 << 32, 1 << ADDRESS_BITS], size=(_ACCESSES, 3)).tolist()
    writes = [cocotb.start_soon(master.write(address, word)) for address, word, _ in draws]
    reads = {cocotb.start_soon(master.read(address)): address for _, _, address in draws}
    assert all([await write for write in writes])
    answers = [(address, False, await read) for read, address in reads.items()]
    assert [entry for entry in log if entry[1]] == [(address, True, word) for address, word, _ in draws]
    assert [entry for entry in log if not entry[1]] == answers
    if stalls == "always":
        assert sum(write for _, write, _ in log[:_ACCESSES]) == _ACCESSES // 2, "they must take turns"
