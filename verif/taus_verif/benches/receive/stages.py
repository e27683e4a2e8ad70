"""Block timer, carrier and ranging under random controls, with gaps in the sample strobe."""

from collections.abc import Callable
from typing import Any
from unittest.mock import patch

import numpy as np
from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out, connect, flipped
from cocotb.simtime import get_sim_time
from numpy.typing import NDArray

from taus_hdl.receive.block_timer import BlockTimer
from taus_hdl.receive.carrier import Carrier
from taus_hdl.receive.ranging import Ranging
from taus_hdl.signatures.control import Blocks, CarrierControl, RangingControl
from taus_hdl.signatures.registers import ChainRegisters
from taus_hdl.signatures.samples import Baseband, SampleStream
from taus_hdl.signatures.tracking import CarrierTracking, CodeTracking
from taus_models.core.design import MAX_BLOCK_SAMPLES, MIN_BLOCK_SAMPLES
from taus_models.core.stages import BLOCK_TIMER, CARRIER, RANGING
from taus_models.ranging.codes import CODES
from taus_models.ranging.field import LEVEL_BITS
from taus_models.transponder import receiver as model
from taus_models.transponder.receive import carrier as carrier_model
from taus_models.transponder.signatures import LANES, Controls, Sums

from ..kit import CLOCK_NS, Dut, Rows, bench, expect, generator, pattern, play, reset, start, strobes, values
from ..stimulus import FASTEST_STEP, carrier_ports, chain_ports, code_ports, configured
from .fold import draining

_STAGES = (BLOCK_TIMER, CARRIER, RANGING)
#: The ports of each of `Sums`.
SUM_PORTS = ("carrier_sums_in_phase", "carrier_sums_quadrature", "ranging_sums_clock", "ranging_sums_timing")
_LOCK_READINGS = {
    "registers_carrier_carrier_lock": "tracking_locked",
    "registers_ranging_chip_lock": "code_chip_locked",
    "registers_ranging_code_lock": "code_locked",
}
_BLOCKS = 36
#: A component's bins are out of step just after it slips, so only the first blocks slip any but the clock.
_SLIPPING_BLOCKS = 3
#: A block's sums are out, and its lanes frozen, this many samples into the next.
PAUSE_AT = 16
_DRAIN_CLOCKS = 160


def split_at_pauses(rows: NDArray[Any], block: int) -> list[NDArray[Any]]:
    """One part for each block, which ends where that block's results can be read."""
    return np.split(rows, range(PAUSE_AT + block, len(rows), block))


class ReceiveStages(wiring.Component):
    """Joined as in the core. The bench is a second peer on the baseband, as a command receiver would be."""

    def __init__(self) -> None:
        controls = {"carrier": In(CarrierControl()), "ranging": In(RangingControl()), "blocks": Out(Blocks())}
        samples = {"samples": In(SampleStream()), "baseband": Out(Baseband())}
        tracking = {"tracking": Out(CarrierTracking()), "code": Out(CodeTracking())}
        super().__init__({"registers": In(ChainRegisters(_STAGES)), **controls, **samples, **tracking})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.block_timer = timer = BlockTimer()
        m.submodules.carrier = carrier = Carrier()
        m.submodules.ranging = ranging = Ranging()
        connect(m, flipped(self.registers.block_timer), timer.registers)
        connect(m, flipped(self.registers.carrier), carrier.registers)
        connect(m, flipped(self.registers.ranging), ranging.registers)
        connect(m, flipped(self.samples), timer.samples, carrier.samples)
        connect(m, carrier.baseband, ranging.baseband, flipped(self.baseband))
        connect(m, timer.blocks, carrier.blocks, ranging.blocks, flipped(self.blocks))
        connect(m, flipped(self.carrier), carrier.control)
        connect(m, flipped(self.ranging), ranging.control)
        connect(m, carrier.tracking, flipped(self.tracking))
        connect(m, ranging.tracking, flipped(self.code))
        return m


def control_ports(controls: Controls) -> dict[str, int]:
    ports = {
        "carrier_step": controls.carrier_step,
        "carrier_turnaround_step": controls.turnaround_step,
        "carrier_locked": controls.carrier_lock,
        "carrier_learn_dc": controls.learn_dc,
        "carrier_forget_dc": controls.forget_dc,
        "ranging_step": controls.code_step,
        "ranging_slips": controls.slips,
        "ranging_frozen": controls.frozen,
        "ranging_chip_locked": controls.chip_lock,
        "ranging_code_locked": controls.code_lock,
        "ranging_level": controls.level,
    }
    return {name: value % (1 << 32) for name, value in ports.items()}


def _arms(samples: Any, controls: list[Controls], block: int) -> dict[str, Rows]:
    """The baseband that goes with each sample's strobe. The first rows are what a reset left."""
    carrier = carrier_model.Carrier()
    acting = zip(range(0, len(samples), block), [Controls(), Controls(), *controls], strict=False)
    parts = [carrier.process(samples[n : n + block], each) for n, each in acting]
    arms = np.roll(np.concatenate(parts, axis=1), CARRIER.latency, axis=1).astype(np.int64) % (1 << 16)
    return {"baseband_arms_in_phase": arms[0], "baseband_arms_quadrature": arms[1]}


class _RandomController:
    """Stands in the model's controller, and lists what it took and gave at each block's end."""

    def __init__(self, _: object, drain: Callable[[int], Rows], peak: object) -> None:
        self.steps: list[tuple[Sums, tuple[int, Rows] | None, Controls]] = []
        self._rng, self._drain, self._component = generator(), drain, 0

    def step(self, sums: Sums, commanding: object) -> Controls:
        rng, drained = self._rng, None
        if self.steps and self.steps[-1][2].frozen:
            drained = self._component, self._drain(self._component)
            self._component = (self._component + 2) % len(LANES)
        carrier_step, turnaround_step = values(rng, 32, 2, signed=True).tolist()
        carrier, chip, code, freezes = (rng.random(4) < 0.6).tolist()
        code &= bool(self.steps)  # the chips stand only once the code has moved
        code_step, slips = int(rng.integers(FASTEST_STEP // 3, FASTEST_STEP * 6 // 5)), int(rng.integers(64))
        slips &= 1 if len(self.steps) >= _SLIPPING_BLOCKS else 63
        frozen = freezes << LANES[self._component]
        learn_dc, forget_dc = (rng.random(2) < (0.8, 0.1)).tolist()
        steps = carrier_step, code_step, turnaround_step
        controls = Controls(*steps, 0 if code else slips, frozen, carrier, chip, code, learn_dc, forget_dc)
        controls = controls._replace(level=int(rng.integers(1 << LEVEL_BITS)))
        self.steps.append((sums, drained, controls))
        return controls


@bench(case=zip(CODES, (False, True, False), ("always", "random", "bursts"), strict=True))
async def follows_its_controls_as_the_model_does(dut: Dut, case: tuple[str, bool, str]) -> None:
    (code, square, strobe), rng = case, generator()
    block = int(rng.integers(70, 200))
    settings = {"code": CODES.index(code), "square": square}
    configuration = configured({}, block_last=block - 1, ranging_code=settings)
    with patch.object(model, "Controller", _RandomController):
        receiver: Any = model.Receiver(configuration)
    samples = values(rng, 12, 2 * (_BLOCKS * block + PAUSE_AT), signed=True).astype(np.int16).reshape(-1, 2)
    tracking = receiver.process(samples)
    wanted = carrier_ports(tracking, "tracking") | code_ports(tracking)
    wanted |= {reading: wanted[port] for reading, port in _LOCK_READINGS.items()}
    baseband = _arms(samples, [controls for *_, controls in receiver.controller.steps], block)

    await start(dut, **chain_ports(_STAGES, configuration.registers, "registers"))
    parts = split_at_pauses(np.arange(len(samples)), block)
    before, flushed = np.zeros(len(Sums._fields), np.int64), set()
    for number, (part, (sums, drained, controls)) in enumerate(
        zip(parts, receiver.controller.steps, strict=True)
    ):
        ticks = np.flatnonzero(pattern(rng, strobe, 100 * block))[: len(part)]
        clocks = ticks[-1] + 4
        arms = {
            f"samples_sample_{arm}": strobes(ticks, clocks, samples[part, k]) for k, arm in enumerate("iq")
        }
        outputs = [*wanted, *baseband, "baseband_valid", "blocks_done"]
        got = await play(dut, {"samples_valid": strobes(ticks, clocks), **arms}, outputs)
        expect("baseband_valid", np.flatnonzero(got["baseband_valid"]), ticks)
        for name, rows in baseband.items():
            expect(name, got[name][ticks[part >= CARRIER.latency]], rows[part[part >= CARRIER.latency]])
        for name, rows in wanted.items():
            expect(name, got[name][ticks], rows[part].astype(np.int64) % (1 << 32))
        assert got["blocks_done"].sum() == 1
        totals = np.array([int(dut[name].value) for name in SUM_PORTS])
        if number > 2:  # the first chip lasts until then, and holds what a reset left in the pipeline
            expect("sums", (totals - before) % (1 << 32), np.array(sums) % (1 << 32))
        before = totals
        if drained:
            reads, rows = draining("ranging_bins", drained[0], 4, _DRAIN_CLOCKS)
            name = f"ranging_bins_values_{LANES[drained[0]]}"
            bins = (await play(dut, reads, [name], at=rows))[name]
            if drained[0] in flushed:
                expect("bins", bins, drained[1] % (1 << len(dut[name])))
            if number > _SLIPPING_BLOCKS + 2:
                flushed.add(drained[0])
        await play(dut, control_ports(controls), [])


@bench()
async def ends_blocks_of_any_length(dut: Dut) -> None:
    await start(dut)
    for block in (MAX_BLOCK_SAMPLES, *generator().integers(MIN_BLOCK_SAMPLES, MAX_BLOCK_SAMPLES, 5).tolist()):
        await reset(dut, samples_valid=1, registers_block_timer_block_last=block - 1)
        begun_ns = get_sim_time("ns")
        for number in (1, 2):
            await dut.blocks_done.rising_edge
            clocks = round((get_sim_time("ns") - begun_ns) / CLOCK_NS)
            assert clocks == number * block - 1 + CARRIER.latency + RANGING.latency
