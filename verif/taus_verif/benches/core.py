"""The whole core, through its ports alone: from reset to a measurement in a frame."""

import cocotb
import numpy as np

import taus_hdl
from taus_models.commanding.clcw import Clcw
from taus_models.commanding.cltu import encode_cltu
from taus_models.core.configure import Configuration
from taus_models.core.design import FULL_SCALE, MIN_BLOCK_SAMPLES
from taus_models.core.registers import REGISTERS
from taus_models.transponder import Samples, Status, Trace, Transponder

from .bus.native import access, read, write
from .command.acceptor_frames import Address
from .command.acceptor_ports import Reader
from .command.cltu_streams import IDLE, bits_of
from .command.subcarrier import keyed
from .kit import PATTERNS, Dut, Rows, bench, expect, generator, pattern, play, start, strobes, values
from .receive.stages import PAUSE_AT, split_at_pauses
from .stimulus import LOCKS, built, configured, feed, packets
from .transmit.phase_modulator import FLUSH_SAMPLES
from .uplink import SHORT_BLOCK, SHORT_FRAMES, WIDE_LOOPS, short_blocks, uplink

#: The epoch comes soon after code lock, and two frames later the flight ends.
_EPOCH_BLOCK, _BLOCKS = 506, 545
#: The carrier and then the bits are locked within the idle bytes.
_CYCLE_SAMPLES, _SYMBOL_CYCLES, _IDLE_BYTES = 32, 4, 38
_FLAGS = {f"locks_{name}": bit for name, bit in LOCKS.items()} | {
    "epoch": Status.EPOCH,
    "marker": Status.MARKER,
}


def _acquisition() -> tuple[Configuration, Samples]:
    """Settings that use what the core was built with, and the uplink that it measures."""
    options = built()
    keys = {
        "transponder.coherent": options.turnaround,
        "downlink.precoding": "nrz-m" if options.nrz_m else "none",
    }
    configuration = short_blocks(SHORT_FRAMES | keys)
    chips = 2 * round(_EPOCH_BLOCK * SHORT_BLOCK * configuration["code_rate"] / (1 << 33))
    count = _BLOCKS * SHORT_BLOCK + PAUSE_AT
    return configuration, uplink(generator(), configuration, count, 0.25 - chips, phase_rad=0.5)


def _output_ports(trace: Trace) -> dict[str, Rows]:
    i, q = trace.samples.T.astype(np.int64) % (1 << 12)
    steps = {
        name: getattr(trace, name).astype(np.int64) % (1 << 32) for name in ("carrier_step", "code_step")
    }
    flags = {name: trace.status & int(bit) > 0 for name, bit in _FLAGS.items()}
    return {**steps, **flags, "downlink_sample_i": i, "downlink_sample_q": q}


async def stream(dut: Dut, samples: Samples, wanted: Trace, ticks: Rows | None = None, skip: int = 0) -> None:
    """Give the samples in the rows `ticks`, and check all outputs for all but the first `skip` of them."""
    ticks = np.arange(len(samples)) if ticks is None else ticks
    latency, ports = taus_hdl.Transponder.latency, _output_ports(wanted)
    clocks = ticks[-1] + latency + 1
    arms = {f"uplink_sample_{arm}": strobes(ticks, clocks, samples[:, k]) for k, arm in enumerate("iq")}
    got = await play(dut, {"uplink_valid": strobes(ticks, clocks), **arms}, ["downlink_valid", *ports])
    expect("downlink_valid", np.flatnonzero(got["downlink_valid"]), ticks + latency)
    for name, rows in ports.items():
        expect(name, got[name][ticks[skip:] + latency], rows[skip:])
    assert all(got[name].sum() == ports[name].sum() for name in ("epoch", "marker"))


async def expect_readings(dut: Dut, model: Transponder) -> None:
    wanted = {name: value % (1 << 32) for name, value in model.readings().items()}
    assert {name: await read(dut, name) for name in wanted} == wanted


async def set_up(dut: Dut, configuration: Configuration) -> Transponder:
    """Write the settings and start, and give a model in the same state."""
    for address, word in configuration.writes():
        await access(dut, address, word)
    return Transponder(configuration)


@bench(strobe=PATTERNS)
async def sends_frames_whatever_the_strobe_does(dut: Dut, strobe: str) -> None:
    """At one sample a clock too. Noise at full scale sets the fault `clipped`."""
    rng, count = generator(), 1000 if strobe == "sparse" else 3 * MIN_BLOCK_SAMPLES + 100
    await start(dut)
    model = await set_up(dut, configured(WIDE_LOOPS | SHORT_FRAMES))
    samples = values(rng, 12, 2 * count, signed=True).astype(np.int16).reshape(-1, 2)
    payload = b"".join(packets(rng, (20, 7, 11)))
    model.send(payload)
    source = cocotb.start_soon(feed(dut, [(0, payload)]))
    ticks = np.flatnonzero(pattern(rng, strobe, 40 * count))[:count]
    await stream(dut, samples, model.process(samples), ticks, FLUSH_SAMPLES)
    assert source.done() or strobe == "sparse"
    assert await read(dut, "faults") == REGISTERS["faults"].pack({"clipped": 1})


@bench()
async def names_itself_and_flags_its_faults(dut: Dut) -> None:
    await start(dut)
    wanted = {name: register.reset for name, register in REGISTERS.items()}
    wanted |= {"options": built().word, "more_options": built().more_word}
    if built().commands:
        wanted["clcw"] = int.from_bytes(Clcw(no_rf=True, no_bit_lock=True).pack())
    assert {name: await read(dut, name) for name in REGISTERS} == wanted
    await set_up(dut, configured(WIDE_LOOPS | SHORT_FRAMES, block_last=SHORT_BLOCK - 1))
    for arm in "iq":
        for value in (FULL_SCALE - 1, FULL_SCALE, -FULL_SCALE, -FULL_SCALE - 1):
            await play(dut, {f"uplink_sample_{arm}": [value, FULL_SCALE, 0], "uplink_valid": [1, 0]}, [])
            assert await read(dut, "faults") == (value in (FULL_SCALE, -FULL_SCALE - 1))
            await write(dut, "faults", 1)
    await play(dut, {"uplink_valid": [1] * 4 * SHORT_BLOCK + [0]}, [], at=[])
    assert await read(dut, "faults") == REGISTERS["faults"].pack({"overrun": 1})


@bench(clocks=2_000_000)
async def takes_a_command_and_shows_it_on_its_ports(dut: Dut) -> None:
    """The subcarrier is faster than a scenario can have it, which shortens the run."""
    if not built().commands:
        assert not hasattr(dut, "commands_valid")
        return
    rng = generator()
    address = Address.drawn(rng)
    registers = {"command_format": {"enable": 1}, "command_address": vars(address)}
    configuration = short_blocks(SHORT_FRAMES, subcarrier=(1 << 32) // _CYCLE_SAMPLES, **registers)
    frames = [address.set_vr(int(rng.integers(256))), address.bd(rng.bytes(3))]
    bits = bits_of(IDLE * _IDLE_BYTES + encode_cltu(b"".join(frames)))
    phase_rad = keyed(rng, bits, _CYCLE_SAMPLES, _SYMBOL_CYCLES, 800, 0) / 1000
    samples = uplink(rng, configuration, len(phase_rad), 0, phase_rad=phase_rad, index_rad=0)
    await start(dut, commands_ready=1)
    model, reader = await set_up(dut, configuration), Reader(dut)
    for block, part in enumerate(split_at_pauses(samples, SHORT_BLOCK)):
        await stream(dut, part, model.process(part), skip=FLUSH_SAMPLES * (block == 0))
        clcw = Clcw.unpack((await read(dut, "clcw")).to_bytes(4))  # it waits for the program
        assert dut.bit_lock.value != clcw.no_bit_lock
        assert dut.clcw.value == model.clcw()
    assert reader.frames == model.commands() == frames[1:]


@bench(clocks=2_000_000)
async def acquires_and_measures_as_the_model_does(dut: Dut) -> None:
    await start(dut)
    configuration, samples = _acquisition()
    model, seen = await set_up(dut, configuration), 0
    for block, part in enumerate(split_at_pauses(samples, SHORT_BLOCK)):
        if block == _EPOCH_BLOCK and built().regenerative:
            model.set_mode("regenerative")
            await write(dut, "mode", 1)
        trace = model.process(part)
        seen |= np.bitwise_or.reduce(trace.status)
        await stream(dut, part, trace, skip=FLUSH_SAMPLES * (block == 0))
        assert await read(dut, "status") == trace.status[-1] & sum(LOCKS.values())  # it waits for the program
    assert seen == sum(Status), "the flight must come to an epoch in lock"
    await expect_readings(dut, model)
    assert REGISTERS["measurement"].unpack(await read(dut, "measurement"))["count"] == 1
    assert await read(dut, "faults") == 0
