"""The control program, fed block by block with the sums and bins that the model's closed loops met."""

from collections import deque
from collections.abc import Callable
from dataclasses import replace
from typing import Any
from unittest.mock import patch

import cocotb
import numpy as np
from cocotb.simtime import get_sim_time

from taus_hdl.control.firmware import compile_firmware
from taus_hdl.signatures.control import READ_CLOCKS
from taus_models.core.configure import Configuration
from taus_models.core.registers import CORE_WORDS, REGISTERS
from taus_models.ranging.codes import LENGTHS
from taus_models.transponder import receiver as model
from taus_models.transponder.control.controller import Controller
from taus_models.transponder.signatures import LANES, NO_COMMANDS, Commanding, Controls, Sums

from ..kit import CLOCK_NS, Dut, Rows, bench, expect, generator, idle, play, start
from ..receive.fold import bin_addresses
from ..receive.stages import SUM_PORTS, control_ports
from ..stimulus import built, configured
from ..uplink import CENTRE_HZ, WIDE_LOOPS, uplink
from .lines import Lines, Scene
from .sequencer import host_read, host_write

#: What happens to the uplink, each until the controller has done what is named.
_Story = list[tuple[dict[str, Any], int | str]]
_ACQUIRE: _Story = [({}, "code_lock")]
_MISHAPS: _Story = [
    ({"first_chip": 1000}, "code_losses"),
    ({"first_chip": 1000.4}, "chip_losses"),
    ({"index_rad": 0}, 60),
    ({"level": 0}, "carrier_losses"),
    ({"level": 0}, 450),
    ({}, "carrier_lock"),
]
_MOST_BLOCKS = 2500
#: The waits, and the spectrum's dwells, cut down from seconds.
_HURRIED = {
    "dc_settle": 30,
    "look_after": 400,
    "scan_short_dwell": 3,
    "scan_long_dwell": 5,
    "search_dwell": 2,
}
_MOST_SCENE_BLOCKS = 12_000
#: The guard's sum takes a block for each word, and must be learnt and then checked.
_GUARD_BLOCKS = 220
_READ_EVERY = 16


class _Recorder(Controller):
    """Lists what it took and gave at each block's end."""

    def __init__(
        self, configuration: Configuration, drain: Callable[[int], Rows], peak: Callable[[], tuple[int, int]]
    ) -> None:
        self.steps: list[tuple[Sums, Controls, dict[str, int]]] = []
        self.commanding: list[Commanding] = []
        self.bins: deque[tuple[int, int, int]] = deque()
        self.peaks: dict[int, tuple[int, int]] = {}

        def listed(component: int) -> Rows:
            values = drain(component)
            pairs = zip(bin_addresses(component).tolist(), values.tolist(), strict=True)
            self.bins += [(LANES[component], *pair) for pair in pairs][::-1]
            return values

        def noted() -> tuple[int, int]:
            self.peaks[len(self.steps)] = peak()
            return self.peaks[len(self.steps)]

        super().__init__(configuration, listed, noted)

    def step(self, sums: Sums, commanding: Commanding = NO_COMMANDS) -> Controls:
        controls = super().step(sums, commanding)
        self.commanding.append(commanding)
        self.steps.append((sums, controls, self.readings))
        return controls


def _fly(configuration: Configuration, story: _Story) -> _Recorder:
    rng, block = generator(), configuration["block_last"] + 1
    offset_hz, first_chip, phase_rad = rng.uniform(-900, 900), rng.uniform(0, 1e6), rng.uniform(0, 7)
    with patch.object(model, "Controller", _Recorder):
        receiver: Any = model.Receiver(configuration)
    steps = receiver.controller.steps
    for change, goal in story:
        signal = {"offset_hz": offset_hz, "phase_rad": phase_rad, "noise": 300, **change}
        chip, begun = first_chip + signal.pop("first_chip", 0), len(steps)
        while len(steps) == begun or not _reached(goal, len(steps) - begun, *steps[-1][1:]):
            assert len(steps) - begun < _MOST_BLOCKS, f"the model never came to {goal}"
            receiver.process(
                uplink(rng, configuration, block, chip, first_sample=len(steps) * block, **signal)
            )
    return receiver.controller


def _imagine(configuration: Configuration, story: list[tuple[Scene, int | str]]) -> _Recorder:
    """As `_fly`, without samples. A goal that is a count of losses is reached when it has gone up."""
    lines = Lines(generator(), configuration)
    recorder = _Recorder(configuration, lambda component: lines.bins(LENGTHS[1 + component]), lines.peak)
    pending, steps = deque([Controls(), Controls()]), recorder.steps
    for lines.scene, goal in story:
        begun, before = len(steps), recorder.readings
        while True:
            assert len(steps) - begun < _MOST_SCENE_BLOCKS, f"the model never came to {goal} in {lines.scene}"
            pending.append(recorder.step(lines.sums(pending.popleft()), lines.scene.commanding))
            gained = {name: value - before[name] for name, value in recorder.readings.items()}
            if _reached(goal, len(steps) - begun, pending[-1], gained):
                break
    return recorder


def _reached(goal: int | str, blocks: int, controls: Controls, readings: dict[str, int]) -> bool:
    return blocks >= goal if isinstance(goal, int) else bool((controls._asdict() | readings)[goal])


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


async def _set(dut: Dut, configuration: Configuration) -> None:
    await start(dut, restarts_receiver=1)
    await dut.host_granted.rising_edge
    await idle(dut, 1)
    first = REGISTERS["control"].address
    words = [0] * (CORE_WORDS - first)
    words[REGISTERS["more_options"].address - first] = configuration.options.more_word
    expect("registers after reset", await host_read(dut, range(first, CORE_WORDS)), words)
    await host_write(dut, configuration.writes())
    await play(dut, {"restarts_changed": [1, 0], "restarts_receiver": [1, 0]}, [])


async def _run(dut: Dut, **inputs: Any) -> int:
    """One block's run, and the clocks that it took."""
    begun_ns = get_sim_time("ns")
    await play(dut, {"blocks_done": [1, 0], **inputs}, [])
    await dut.host_granted.rising_edge
    await idle(dut, 1)
    return round((get_sim_time("ns") - begun_ns) / CLOCK_NS) - 1


async def _never(signal: Any) -> None:
    await signal.rising_edge
    raise AssertionError(f"{signal._name} rose")


async def _follow(dut: Dut, keys: dict[str, Any], story: _Story) -> None:
    configuration = configured({**WIDE_LOOPS, "transponder.coherent": built().turnaround, **keys}, CENTRE_HZ)
    await _replay(dut, configuration, _fly(configuration, story))


async def _replay(dut: Dut, configuration: Configuration, recorded: _Recorder) -> None:
    worst_clocks = compile_firmware(built()).worst_clocks
    await _set(dut, configuration)
    for task in (
        _serve_bins(dut, recorded.bins),
        _never(dut.registers_corrupt),
        _never(dut.registers_overrun),
        _never(dut.registers_upset),
    ):
        cocotb.start_soon(task)
    totals = np.zeros(len(Sums._fields), np.int64)
    for block, (sums, controls, readings) in enumerate(recorded.steps):
        totals += sums
        peak = dict(zip(("spectrum_peak", "spectrum_bin"), recorded.peaks.get(block, ()), strict=False))
        inputs = dict(zip(SUM_PORTS, totals, strict=True))
        taken, bit_lock = recorded.commanding[block]
        clocks = await _run(dut, **inputs, **peak, command_taken=taken, command_bit_lock=bit_lock)
        assert clocks <= worst_clocks
        scan = {"spectrum_start": controls.scan, "spectrum_apart": controls.scan_apart}
        ports = control_ports(controls) | scan | {"command_step": controls.command_step}
        for name, wanted in ports.items():
            assert int(dut[name].value) == wanted, f"{name} after block {block}"
        if block % _READ_EVERY == 0 or block == len(recorded.steps) - 1:
            words = await host_read(dut, [REGISTERS[name].address for name in readings])
            expect(f"{list(readings)} after block {block}", words, np.array([*readings.values()]) % (1 << 32))
    assert not recorded.bins
    await play(dut, {"restarts_receiver": [1, 0]}, [])
    assert not any(int(dut[name].value) for name in control_ports(Controls()))


@bench(clocks=5_000_000)
async def acquires_dsn_unaided(dut: Dut) -> None:
    await _follow(dut, {"uplink.code": "DSN", "transponder.carrier_aiding": False}, _ACQUIRE)


@bench()
async def notices_a_changed_setting(dut: Dut) -> None:
    await _set(dut, configured(WIDE_LOOPS))
    for announced in (True, False):
        watch = cocotb.start_soon(_rise(dut.registers_corrupt))
        await host_write(dut, [(REGISTERS["code_reject"].address, 1 + announced)])
        await play(dut, {"restarts_changed": [announced, 0]}, [])
        for _ in range(_GUARD_BLOCKS):
            await _run(dut)
        assert watch.done() != announced
        watch.cancel()
    expect(
        "overrun",
        (await play(dut, {"blocks_done": [1, 0, 1, 0, 0]}, ["registers_overrun"]))["registers_overrun"],
        [0, 0, 0, 1, 0],
    )


async def _rise(signal: Any) -> None:
    await signal.rising_edge


@bench(clocks=10_000_000)
async def acquires_t4b_and_loses_each_lock(dut: Dut) -> None:
    await _follow(dut, {}, _ACQUIRE + _MISHAPS)


@bench(clocks=60_000_000)
async def leaves_a_dc_offset_and_shifts_gear(dut: Dut) -> None:
    """The clock is off its rate and has no code, so in the end the carrier is left too."""
    rng = generator()
    keys = {"transponder.chip_loop_bw_hz": 8, "transponder.coherent": True, "transponder.if_hz": 70}
    configuration = configured(keys, 100, **_HURRIED | {"search_dwell": 4})
    bare = Scene(carrier=40, carrier_hz=rng.uniform(200, 800), dc=150)
    ranging = replace(bare, clock=0.7, clock_hz=rng.uniform(30, 50))
    story: list[tuple[Scene, int | str]] = [
        (bare, "learn_dc"),
        (ranging, "chip_lock"),
        (ranging, "carrier_losses"),
        (replace(bare, carrier=0), "forget_dc"),
        (replace(bare, dc=0, carrier=8), "carrier_lock"),
        (replace(bare, dc=0, carrier=8, ramp_hz_s=170), 1600),
        (replace(bare, dc=0, carrier=6), 1000),
        (replace(bare, dc=0, carrier=6, noise=700), 1600),
        (replace(bare, dc=0, carrier=6, noise=100), 2400),
    ]
    await _replay(dut, configuration, _imagine(configuration, story))


@bench(clocks=60_000_000)
async def scans_a_wide_span_and_leaves_a_spur(dut: Dut) -> None:
    rng = generator()
    keys = {"transponder.search_span_hz": 8000, "transponder.chip_loop_bw_hz": 30}
    configuration = configured(keys, CENTRE_HZ, **_HURRIED | {"search_spacing": 1 << 19})
    spur_hz = rng.uniform(-7000, 7000)
    spur = Scene(spur=100, spur_hz=spur_hz, carrier_hz=spur_hz + rng.uniform(300, 1500))
    story: list[tuple[Scene, int | str]] = [
        (Scene(), "scan"),
        (spur, "carrier_lock"),
        (spur, "scan_apart"),
        (replace(spur, carrier=30, clock=0.7), "chip_lock"),
        (Scene(), "carrier_losses"),
        (Scene(), 1500),
    ]
    await _replay(dut, configuration, _imagine(configuration, story))


@bench(clocks=20_000_000)
async def steers_the_subcarrier_and_keeps_a_line_with_commands(dut: Dut) -> None:
    """The span is so wide that a bare carrier is left blind."""
    keys = {"transponder.commands": True, "transponder.search_span_hz": 1500, "uplink.carrier_hz": 4e8}
    configuration = configured(keys | {"transponder.chip_loop_bw_hz": 30}, CENTRE_HZ, **_HURRIED)
    bare = Scene(carrier=40, carrier_hz=generator().uniform(-800, 800))
    in_lock, taken = (
        replace(bare, commanding=each) for each in (Commanding(bit_lock=True), Commanding(True))
    )
    story: list[tuple[Scene, int | str]] = [(bare, "carrier_lock"), (in_lock, 1100)]
    assert _imagine(configuration, story).readings["carrier_losses"] == 0
    story += [(bare, "carrier_losses"), (bare, "carrier_lock"), (bare, 200), (taken, 1), (bare, 1500)]
    recorded = _imagine(configuration, story)
    assert recorded.readings["carrier_losses"] == 1
    await _replay(dut, configuration, recorded)


@bench(clocks=20_000_000)
async def takes_no_step_of_the_level_for_a_beat(dut: Dut) -> None:
    """A strong carrier at 0 Hz loses a third of its size to a subcarrier, twice. Then a second line comes."""
    keys = {"transponder.commands": True, "transponder.chip_loop_bw_hz": 30}
    configuration, bare = configured(keys, 0, **_HURRIED), Scene(carrier=900, noise=10)
    story: list[tuple[Scene, int | str]] = [(bare, "carrier_lock")]
    story += [(replace(bare, carrier=600), 300), (bare, 300)] * 2
    assert _imagine(configuration, story).readings["carrier_losses"] == 0
    story.append((replace(bare, spur=20, spur_hz=generator().uniform(200, 800)), "carrier_losses"))
    await _replay(dut, configuration, _imagine(configuration, story))


@bench(clocks=20_000_000)
async def sums_a_timing_error_that_lasts(dut: Dut) -> None:
    """The clock drifts so that the loop lags by about 4 σ, which one window alone would let pass."""
    configuration = configured({"transponder.chip_loop_bw_hz": 30}, CENTRE_HZ)
    steady = Scene(carrier=40, carrier_hz=generator().uniform(-800, 800), clock=0.7)
    story: list[tuple[Scene, int | str]] = [(steady, "chip_lock"), (steady, 200)]
    story += [(replace(steady, clock_hz=0.16 * step), 8) for step in range(80)]
    recorded = _imagine(configuration, story)
    assert recorded.readings["chip_losses"]
    await _replay(dut, configuration, recorded)
