"""The command demodulator, on a noisy subcarrier that comes, changes its level and goes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from cocotb.simtime import get_sim_time

from taus_models.core.command_design import MIN_SYMBOL_CLOCKS
from taus_models.core.configure import Configuration
from taus_models.core.design import PHASE_BITS
from taus_models.core.stages import DEMODULATOR
from taus_models.transponder.command.demodulator import Demodulator
from taus_models.transponder.signatures import Symbol

from ..kit import CLOCK_NS, Dut, Rows, bench, expect, generator, noise, paused, play, reset, start, strobes
from ..stimulus import configured, register_ports
from .subcarrier import BLOCK, block_ports, keyed

#: So many samples follow a pause that each register must hold each of its values through one.
_PAUSED = 0.04
_STIRRED_CLOCKS, _RESTARTS = 300, 8
_FIELDS = [f"symbols_{name}" for name in Symbol._fields]
#: For each span of symbols: whether they alternate, their amplitude, and the noise.
_Story = Sequence[tuple[int, bool, float, float]]


def _arm(rng: np.random.Generator, story: _Story, cycle_samples: float, cycles: int) -> Rows:
    spans = []
    for symbols, alternating, amplitude, sigma in story:
        bits = np.arange(symbols) % 2 if alternating else rng.integers(0, 2, symbols)
        spans.append(keyed(rng, bits, cycle_samples, cycles, amplitude, sigma))
    return np.concatenate(spans)


def _modelled(configuration: Configuration, arm: Rows, steps: Rows, carrier: Rows) -> Rows:
    """A row for each symbol: its sample, and its fields."""
    model, rows = Demodulator(configuration), []
    for block in range(1, len(steps)):
        part = arm[block * BLOCK :][:BLOCK].astype(np.int16)
        symbols = model.process(part, int(steps[block]), bool(carrier[block]))
        rows += [(block * BLOCK + sample, *symbol) for sample, symbol in symbols]
    return np.array(rows, np.int64)


async def _restart(dut: Dut, ports: dict[str, int], by: str) -> None:
    """From the midst of work on noise, with symbols as short as they can be."""
    clocks = _STIRRED_CLOCKS + int(generator().integers(_STIRRED_CLOCKS))
    await play(dut, noise(clocks) | ports | {"registers_slot_last": 0, "baseband_valid": 1}, [])
    if by == "reset":
        await reset(dut, **ports)
    else:
        quiet = {"baseband_valid": 0, "registers_enable": [0, 0, 1]}
        await play(dut, ports | quiet, [])


async def _follow(
    dut: Dut, keys: dict[str, Any], story: _Story, cycle_samples: float, cycles: int, restart: str
) -> Rows:
    """The carrier's lock is lost for a block near the end. Gives the symbols."""
    rng = generator()
    keys = {"transponder.commands": True, "uplink.command_rate_hz": 16e3 / cycles, **keys}
    configuration = configured(keys)
    await _restart(dut, register_ports(DEMODULATOR, configuration.registers), restart)
    arm = _arm(rng, story, cycle_samples, cycles)
    count, blocks = len(arm), -(-len(arm) // BLOCK)
    steps = np.round((1 << PHASE_BITS) / cycle_samples * rng.uniform(1.0002, 1.0005, blocks)).astype(np.int64)
    steps[0], carrier = 0, 1 - strobes([blocks - 3], blocks)
    wanted = _modelled(configuration, arm, steps, carrier)

    inputs = block_ports(arm, steps) | {"carrier_lock": carrier[np.arange(count) // BLOCK]}
    inputs = paused(inputs, "baseband_valid", rng.random(count) < _PAUSED)
    ticks = np.flatnonzero(inputs["baseband_valid"])
    near = np.unique(np.add.outer(wanted[:, 0], (-1, 0, 1)).clip(max=count - 1))
    got = await play(dut, inputs, ["symbols_valid", *_FIELDS, "registers_bit_lock"], at=ticks[near])
    given = got["symbols_valid"] > 0
    expect("symbols", np.stack([near, *(got[name] for name in _FIELDS)], axis=1)[given], wanted)
    expect("bit_lock", got["registers_bit_lock"], got["symbols_locked"])
    assert np.diff(wanted[:, 0]).min() >= MIN_SYMBOL_CLOCKS
    return wanted


def _locks(symbols: Rows) -> int:
    return int(np.count_nonzero(np.diff(symbols[:, -1]) > 0))


@bench(case=[("none", "reset"), ("nrz-m", "enable")])
async def locks_twice_at_the_fewest_samples(dut: Dut, case: tuple[str, str]) -> None:
    precoding, restart = case
    story = [(10, False, 0, 3), (90, True, 20_000, 3), (150, False, 0, 900), (90, True, 900, 900)]
    story += [(90, False, 600, 900)]
    await start(dut)
    assert _locks(await _follow(dut, {"uplink.command_precoding": precoding}, story, 32.02, 4, restart)) == 2


@bench()
async def narrows_further_for_ldpc(dut: Dut) -> None:
    story = [(200, True, 300, 600), (130, False, 150, 600)]
    await start(dut)
    assert _locks(await _follow(dut, {"uplink.command_coding": "ldpc"}, story, 32.5, 4, "reset")) == 1


@bench()
async def counts_the_cycles_of_a_slower_symbol(dut: Dut) -> None:
    cycles = 4 * int(generator().integers(2, 6))
    await start(dut)
    assert _locks(await _follow(dut, {}, [(100, True, 300, 300)], 20.02, cycles, "enable")) == 1


@bench(slot_last=(0x0AA, 0x155))
async def counts_the_cycles_of_the_slowest_symbols(dut: Dut, slot_last: int) -> None:
    """The cases set and clear each bit. With no signal there is no transition to move the clock."""
    await start(dut, baseband_valid=1, control_step=1 << 27, blocks_ended=-1, registers_enable=1)
    dut.registers_slot_last.value, times_ns = slot_last, []
    for _ in range(2):
        await dut.symbols_valid.rising_edge
        times_ns.append(get_sim_time("ns"))
    slots = (times_ns[1] - times_ns[0]) / CLOCK_NS / (2 * (slot_last + 1))
    assert abs(slots - 64) < 0.05, f"a symbol lasts {slots} slots"


@bench(restart=("reset", "enable"))
async def starts_afresh_wherever_it_was_stopped(dut: Dut, restart: str) -> None:
    """On noise of any level, whose symbols tell of the least difference."""
    await start(dut)
    for sigma in np.geomspace(2, 10_000, _RESTARTS):
        await _follow(dut, {}, [(24, False, 0, sigma)], 32.02, 4, restart)


@bench()
async def stands_still_unless_enabled(dut: Dut) -> None:
    await start(dut, baseband_valid=1, control_step=1 << 27, blocks_ended=-1, carrier_lock=1)
    for enable in (0, 1):
        got = await play(dut, {"registers_enable": enable}, ["symbols_valid"], 400)
        assert got["symbols_valid"].any() == enable
