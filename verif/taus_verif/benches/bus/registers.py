"""The register file against its description, with a memory that is often busy."""

from collections import Counter, deque

import cocotb
import numpy as np

from taus_hdl.bus.registers import wired_registers
from taus_hdl.signatures.registers import is_reading
from taus_models.core.registers import ADDRESS_BITS, CORE_WORDS, REGISTERS, Access
from taus_models.core.stages import COMMAND, RECEIVE, TRANSMIT

from ..kit import PATTERNS, Dut, bench, expect, generator, idle, pattern, play, start
from ..resets import expect_rest_after_noise
from ..stimulus import built, chain_ports
from .native import access, read, write

_STROBES = ("restarts_changed", "restarts_receiver", "restarts_transmitter")
_FAULTS = [field.name for field in REGISTERS["faults"].fields]
_SETTLE_CLOCKS, _MOST_CLOCKS = 8, 20_000
UPSET_SETTINGS = (
    "settings_symbol_period",
    "settings_block_last",
    "settings_frame_format_crc",
    "settings_chip_samples",
)


def _ports(registers: dict[str, int]) -> dict[str, int]:
    """The stages' ports that stand for these registers."""
    ports = chain_ports(RECEIVE, registers, "receive") | chain_ports(COMMAND, registers, "command")
    return ports | chain_ports(TRANSMIT, registers, "transmit")


def _drive(dut: Dut, **readings: int) -> None:
    for port, value in _ports(readings).items():
        dut[port].value = value


def _expect_settings(dut: Dut, label: str, registers: dict[str, int]) -> None:
    ports = _ports(registers)
    expect(label, [int(dut[port].value) for port in ports], list(ports.values()))


async def _be_memory(dut: Dut, words: list[int], granted: str, seen: Counter[str]) -> None:
    """Also counts the clocks in which each of the strobes is high."""
    rng = generator()
    on_the_way = deque([0, 0])
    for grant in pattern(rng, granted, _MOST_CLOCKS):
        dut.memory_granted.value, dut.memory_r_data.value = bool(grant), on_the_way.popleft()
        await dut.clk.rising_edge
        address = int(dut.memory_address.value)
        on_the_way.append(words[address] if grant else int(rng.integers(1 << 32)))
        if grant and dut.memory_write.value:
            words[address] = int(dut.memory_w_data.value)
        seen.update(name for name in _STROBES if dut[name].value)


async def _start(dut: Dut, granted: str = "always") -> tuple[list[int], Counter[str]]:
    """Running. The memory's words past the map belong to the control program."""
    words, seen = [0] * CORE_WORDS + [0xFFFFFFFF] * ((1 << ADDRESS_BITS) - CORE_WORDS), Counter[str]()
    await start(dut)
    cocotb.start_soon(_be_memory(dut, words, granted, seen))
    assert dut.restarts_receiver.value and dut.restarts_transmitter.value
    await write(dut, "control", 1)
    await _since(dut, seen)
    return words, seen


async def _since(dut: Dut, seen: Counter[str]) -> list[int]:
    await idle(dut, _SETTLE_CLOCKS)
    counts = [seen[name] for name in _STROBES]
    seen.clear()
    return counts


@bench(_MOST_CLOCKS, granted=PATTERNS)
async def keeps_what_may_be_written_and_nothing_else(dut: Dut, granted: str) -> None:
    rng = generator()
    words, seen = await _start(dut, granted)
    readings = {"status": 5, "measurement": 0xFEDC_BA98_7654}
    if built().commands:
        names = ("clcw", "commands_taken", "commands_invalid", "commands_refused")
        readings |= {"status": 13} | {name: int(rng.integers(1 << 32)) for name in names}
    _drive(dut, **readings)
    kinds = {r.address + n: r.access for r in REGISTERS.values() for n in range(r.words)}
    wanted = [0] * len(words)
    for address in rng.permutation(len(words)).tolist():
        kind = kinds.get(address)
        word = int(rng.integers(1 << 32)) | (address == REGISTERS["control"].address)
        await access(dut, address, word)
        wanted[address] = word * (kind in (Access.LIVE, Access.RECEIVER, Access.TRANSMITTER))
        restarts = [kind == Access.RECEIVER, kind == Access.TRANSMITTER]
        expect(f"{_STROBES} at {address}", await _since(dut, seen), [any(restarts), *restarts])
    stored = list(words)
    for name, raw in readings.items():
        for address, word in REGISTERS[name].writes(raw):
            wanted[address] = word
    expect("words", [await access(dut, address) for address in range(len(words))], wanted)
    expect("the memory after the reads", words, stored)
    assert words[CORE_WORDS:] == [0xFFFFFFFF] * len(words[CORE_WORDS:]) and not any(await _since(dut, seen))


@bench(_MOST_CLOCKS)
async def holds_each_setting_whole(dut: Dut) -> None:
    held = (register.name for register in wired_registers(built()) if not is_reading(register))
    rng, wanted = generator(), dict.fromkeys(held, 0) | {"control": 1}
    await _start(dut)
    for name in list(wanted) * 8:
        raw = int(rng.integers(1 << REGISTERS[name].width))
        for address, word in REGISTERS[name].writes(raw):
            _expect_settings(dut, f"settings before {name}", wanted)
            await access(dut, address, word)
            await idle(dut, int(rng.integers(3)))
        wanted[name] = raw
        assert await read(dut, name) == raw
        assert dut.restarts_transmitter.value == dut.restarts_receiver.value == 1 - wanted["control"]
    assert await read(dut, "faults") == 0


@bench(_MOST_CLOCKS)
async def keeps_the_high_word_when_only_the_low_one_is_written(dut: Dut) -> None:
    rng, register = generator(), REGISTERS["symbol_period"]
    await _start(dut)
    for raw in rng.integers(1 << register.width, size=8).tolist():
        await write(dut, register.name, raw)
        for low in rng.integers(1 << 32, size=3).tolist():
            await access(dut, register.address, low)
            _expect_settings(dut, "period", {register.name: raw >> 32 << 32 | low})


@bench(_MOST_CLOCKS)
async def reads_a_measurement_whole(dut: Dut) -> None:
    rng, register = generator(), REGISTERS["measurement"]
    await _start(dut)
    for value, later in rng.integers(1 << register.width, size=(12, 2)).tolist():
        _drive(dut, measurement=value, status=value % 8)
        low = await access(dut, register.address)
        _drive(dut, measurement=later)
        for _ in range(rng.integers(3)):
            assert await read(dut, "status") == value % 8
        await idle(dut, int(rng.integers(3)))
        assert await access(dut, register.address + 1) << 32 | low == value
        got = await play(dut, {}, ["bus_r_data", "bus_ready"], _SETTLE_CLOCKS)
        expect("the idle bus", np.transpose(list(got.values())), [(value >> 32, 0)] * _SETTLE_CLOCKS)


@bench(_MOST_CLOCKS)
async def keeps_each_fault_until_it_is_cleared(dut: Dut) -> None:
    _, seen = await _start(dut)
    for bit, name in enumerate(_FAULTS):
        await play(dut, {port: [value, 0] for port, value in _ports({"faults": 1 << bit}).items()}, [])
        assert bool((await _since(dut, seen))[1]) == (name in ("overrun", "corrupt", "upset"))
        await write(dut, "faults", 0xFFFFFFFF ^ 1 << bit)
        await write(dut, "status", 0xFFFFFFFF)
        assert [await read(dut, "faults") for _ in range(2)] == [1 << bit] * 2
        await write(dut, "faults", 1 << bit)
        assert await read(dut, "faults") == 0
        assert dut.restarts_receiver.value == (name == "corrupt") and not dut.restarts_transmitter.value
        await write(dut, "code_rate", 1)
        await _since(dut, seen)
        assert not dut.restarts_receiver.value


@bench(_MOST_CLOCKS)
async def halts_the_receiver_when_a_setting_flips(dut: Dut) -> None:
    rng = generator()
    _, seen = await _start(dut)
    for name in UPSET_SETTINGS * 3:
        register = dut[f"top_{name}"]
        register.value = int(register.value) ^ 1 << int(rng.integers(len(register)))
        await idle(dut, _SETTLE_CLOCKS)
        assert await read(dut, "faults") == REGISTERS["faults"].pack({"corrupt": 1})
        await write(dut, "faults", 0xFF)
        assert dut.restarts_receiver.value
        await write(dut, "defer_frames", int(rng.integers(1 << 16)))
        await _since(dut, seen)
        assert not dut.restarts_receiver.value and await read(dut, "faults") == 0


@bench()
async def rests_after_a_reset(dut: Dut) -> None:
    await start(dut)
    await expect_rest_after_noise(dut, ["bus_ready", "bus_r_data", "memory_write", "restarts_changed"])
