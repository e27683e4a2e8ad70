"""Both ends of the core's own register bus."""

import numpy as np

from taus_models.core.registers import REGISTERS

from ..kit import Dut, idle


async def access(dut: Dut, address: int, word: int | None = None) -> int:
    """Write `word`, or without one read."""
    dut.bus_address.value, dut.bus_write.value, dut.bus_valid.value = address, word is not None, 1
    dut.bus_w_data.value = 0xDEADBEEF if word is None else word
    await dut.bus_ready.rising_edge
    await idle(dut, 1)
    dut.bus_valid.value = 0
    return int(dut.bus_r_data.value) if word is None else word


async def read(dut: Dut, name: str) -> int:
    register = REGISTERS[name]
    return sum([await access(dut, register.address + n) << 32 * n for n in range(register.words)])


async def write(dut: Dut, name: str, raw: int) -> None:
    for address, word in REGISTERS[name].writes(raw):
        await access(dut, address, word)


async def serve(dut: Dut, rng: np.random.Generator, log: list[tuple[int, bool, int]]) -> None:
    """Be the registers, which answer at random. `log` gets each address, whether written, and word."""

    def request() -> list[int]:
        return [int(dut[f"bus_{name}"].value) for name in ("valid", "address", "write", "w_data")]

    while True:
        await idle(dut, 1)
        dut.bus_ready.value, dut.bus_r_data.value = 0, int(rng.integers(1 << 32))
        if dut.bus_valid.value and not dut.bus_ready.value:
            first = _, address, write, word = request()
            await idle(dut, int(rng.integers(4)))
            answer = int(rng.integers(1 << 32))
            dut.bus_ready.value, dut.bus_r_data.value = 1, answer
            log.append((address, bool(write), word if write else answer))
            await idle(dut, 1)
            assert request() == first, "a request must stand until it is answered"
            dut.bus_ready.value, dut.bus_r_data.value = 0, answer ^ 0xFFFFFFFF
