"""The controller's Verilog, fed block by block with the sums and bins that the golden model's loops saw."""

from collections import deque
from typing import Any

import cocotb
import numpy as np
from cocotb.simtime import get_sim_time

from taus_hdl.control.firmware import compile_firmware
from taus_hdl.signatures.control import READ_CLOCKS
from taus_models.transponder.signatures import Controls, Sums

from ..kit import CLOCK_NS, Dut, bench, expect, idle, parameters, play, reset, rises, start
from ..receive.stages import SUM_PORTS, control_ports
from ..stimulus import built
from .recording import CLEARED, Recording
from .sequencer import halted, host_read, host_write
from .stories import bench_seed, record, stories_for
from .variables import addresses, mask

#: The long stories, and a reading of the variables after every block, take minutes and must be asked for.
_STORIES = parameters().get("stories") or stories_for(built(), long=False)
_READ_EVERY = parameters().get("read_every", 128)


async def _serve_bins(dut: Dut, bins: deque[tuple[int, int, int]]) -> None:
    """Be the fold, whose value stands no sooner than it must."""
    while True:
        await dut.ranging_bins_select.rising_edge
        await idle(dut, 1)
        lane, address, value = bins[0]
        assert dut.ranging_bins_address.value == address
        await play(dut, {f"ranging_bins_values_{lane}": [~value] * (READ_CLOCKS - 1) + [value]}, [])
        await dut.ranging_bins_clear.rising_edge
        bins.popleft()


async def _set(dut: Dut, recorded: Recording) -> None:
    await start(dut, restarts_receiver=1)
    await halted(dut)
    await host_write(dut, recorded.before_reset)
    await reset(dut, restarts_receiver=1)
    await halted(dut)
    expect("registers after reset", await host_read(dut, CLEARED), recorded.after_reset)
    await host_write(dut, recorded.before_start)
    await play(dut, {"restarts_changed": [1, 0], "restarts_receiver": [1, 0]}, [])


async def _run(dut: Dut, **inputs: Any) -> int:
    """One block's run, and the clocks that it took."""
    begun_ns = get_sim_time("ns")
    await play(dut, {"blocks_done": [1, 0], **inputs}, [])
    await halted(dut)
    return round((get_sim_time("ns") - begun_ns) / CLOCK_NS) - 1


async def _never(signal: Any) -> None:
    await signal.rising_edge
    raise AssertionError(f"{signal._name} rose")


@bench(clocks=200_000_000, story=_STORIES)
async def does_as_the_model_does(dut: Dut, story: str) -> None:
    recorded = record(story, built(), bench_seed())
    image = compile_firmware(built())
    worst_clocks, places = image.worst_clocks, addresses(image)
    bins, totals = deque(recorded.bins), np.zeros(len(Sums._fields), np.int64)
    await _set(dut, recorded)
    alarms = rises(dut.registers_corrupt)
    for task in (_serve_bins(dut, bins), _never(dut.registers_overrun), _never(dut.registers_upset)):
        cocotb.start_soon(task)
    for block, step in enumerate(recorded.steps):
        when = f"block {block} of the story {story}"
        if step.write:
            await host_write(dut, [(step.write.address, step.write.word)])
            await play(dut, {"restarts_changed": [step.write.announced, 0]}, [])
        totals += step.sums
        inputs = dict(zip(SUM_PORTS, totals, strict=True))
        peak = dict(zip(("spectrum_peak", "spectrum_bin"), step.peak or (), strict=False))
        taken, bit_lock = step.commanding
        clocks = await _run(dut, **inputs, **peak, command_taken=taken, command_bit_lock=bit_lock)
        assert clocks <= worst_clocks, f"too slow in {when}"
        controls = step.controls
        scan = {"spectrum_start": controls.scan, "spectrum_apart": controls.scan_apart}
        ports = control_ports(controls) | scan | {"command_step": controls.command_step}
        for name, wanted in ports.items():
            assert int(dut[name].value) == wanted, f"{name} after {when}"
        assert bool(alarms) == step.corrupt, f"corrupt in {when}"
        alarms.clear()
        if block % _READ_EVERY == 0 or block == len(recorded.steps) - 1:
            names = [name for name in step.words if name in places]
            for name, word in zip(names, await host_read(dut, [places[name] for name in names]), strict=True):
                assert int(word) & mask(name) == step.words[name] & mask(name), f"{name} after {when}"
    assert not bins
    await play(dut, {"restarts_receiver": [1, 0]}, [])
    assert not any(int(dut[name].value) for name in control_ports(Controls()))


@bench()
async def flags_a_block_that_ends_during_a_run(dut: Dut) -> None:
    await start(dut)
    await halted(dut)
    got = await play(dut, {"blocks_done": [1, 0, 1, 0, 0]}, ["registers_overrun"])
    expect("overrun", got["registers_overrun"], [0, 0, 0, 1, 0])
