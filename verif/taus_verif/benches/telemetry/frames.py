"""The frame builder."""

from collections import deque
from collections.abc import Iterable
from dataclasses import replace

import cocotb
import numpy as np

from taus_hdl.telemetry import frames as gateware
from taus_models.core.configure import Configuration
from taus_models.core.stages import FRAMER
from taus_models.core.stages.transmit import FILL_FRAME
from taus_models.ranging.field import LEVEL_PART_BITS, VALUE_BITS, Kind, RangingField
from taus_models.transponder.telemetry.frames import FrameBuilder
from taus_models.transponder.telemetry.idle import LongIdle

from ..kit import Dut, bench, expect, generator, play, reset, start
from ..resets import expect_rest_after_noise
from ..stimulus import LOCKS, built, configured, register_ports
from ..streams import expect_frame


def random_settings(
    rng: np.random.Generator, data_bytes: int, crc: int, clcw: bool, flags: Iterable[str] = ()
) -> Configuration:
    """With `clcw` the register asks for the control field, even of a core that has none.

    `flags` names the other fields of `frame_format` that are set.
    """
    limits = {"spacecraft_id": 1024, "virtual_channel": 7, "channel_high": 8, "apid": 2047}
    source = {name: int(rng.integers(limit)) for name, limit in limits.items()}
    frame_format = {"crc": crc, "control_field": clcw, **dict.fromkeys(flags, 1)}
    return configured({}, data_bytes=data_bytes, frame_source=source, frame_format=frame_format)


def random_report(rng: np.random.Generator, frame: int) -> tuple[RangingField, dict[str, int]]:
    """A ranging field, and the ports that give it. Without a measurement its numbers are noise."""
    kind, flags = Kind(int(rng.integers(len(Kind)))), (rng.random(4) < 0.5).tolist()
    numbers = rng.integers([1 << 8, 1 << 16, 1 << VALUE_BITS]).tolist()
    names = [
        *(f"locks_{n}" for n in LOCKS),
        *(f"measurement_{n}" for n in ("dropped", "sequence", "age", "value")),
    ]
    ports = dict(zip(names, flags + numbers, strict=True))
    ports |= {"measurement_present": kind > 0, "code_phase": kind == Kind.CODE_PHASE, "frame": frame}
    ports["level_part"] = part = int(rng.integers(1 << LEVEL_PART_BITS))
    field = replace(RangingField(kind, *flags, *(numbers if kind else ())), level_part=part)
    return field, {f"report_{n}": v for n, v in ports.items()}


async def _serve(dut: Dut, data: bytes) -> None:
    """Be the payload buffer, whose byte follows a read by two clocks, and stands for one."""
    byte = 0
    while True:
        await dut.clk.rising_edge
        dut.field_byte.value = byte
        byte = data[int(dut.field_index.value) % len(data)] if dut.field_read.value else byte ^ 0xFF


@bench(
    case=[(7, 1, 8, "random"), (9, 0, 8, "sparse"), (2029, 1, 2, "always"), (1366, 0, 2, "always")],
    with_clcw=(False, True),
)
async def builds_what_the_model_does(dut: Dut, case: tuple[int, int, int, str], with_clcw: bool) -> None:
    await _build(dut, case, with_clcw)


@bench(
    flags=[("aos",), ("external",), ("external", "aos")],
    case=[(7, 1, 6, "random"), (9, 0, 6, "always"), (2040, 1, 2, "always")],
)
async def builds_the_other_kinds_of_frame(
    dut: Dut, flags: tuple[str, ...], case: tuple[int, int, int, str]
) -> None:
    """External frames come before AOS, and have no CLCW whatever the register says."""
    await _build(dut, case, bool(case[1]), flags, most_before=70_000 if case[0] == 7 else 300)


@bench()
async def takes_the_long_sequence_only_for_idle_data(dut: Dut) -> None:
    await _build(dut, (11, 1, 6, "random"), True, ("long_idle",), most_before=1)


@bench()
async def rests_after_a_reset(dut: Dut) -> None:
    await start(dut)
    await expect_rest_after_noise(dut, ["frames_valid", "field_read", "field_index"])


async def _give_idle(dut: Dut, sequence: deque[int]) -> None:
    while True:
        dut.long_idle_payload.value = sequence[0]
        await dut.clk.rising_edge
        if dut.long_idle_ready.value:
            sequence.popleft()


async def _build(
    dut: Dut,
    case: tuple[int, int, int, str],
    with_clcw: bool,
    flags: Iterable[str] = (),
    most_before: int = 300,
) -> None:
    (data_bytes, crc, frames, stalls), rng, latency = case, generator(), gateware.FrameBuilder.latency
    configuration = random_settings(rng, data_bytes, crc, with_clcw, flags)
    model, data_frames = FrameBuilder(configuration), 0
    field_bytes = data_bytes + FILL_FRAME.overhead(bool(crc)) * ("external" in flags)
    for _ in range(first := int(rng.integers(most_before))):
        present = bool(rng.random() < 0.5)
        model.build(RangingField(), (bytes(data_bytes), 0) if present else None)
        data_frames += present
    await start(dut)
    if "long_idle" in flags:
        cocotb.start_soon(_give_idle(dut, deque(LongIdle(frames * data_bytes).take())))
    for frame in range(frames):
        data, pointer = rng.bytes(field_bytes), int(rng.integers(1 << 11))
        present = bool(frame % 2 if frame < 2 else rng.random() < 0.5)
        field, report = random_report(rng, first + frame)
        state = {"field_present": present, "field_pointer": pointer, "data_frames": data_frames, **report}
        clcw = int(rng.integers(1 << 32))
        state["frame_count"] = first + frame
        if built().commands:
            state |= {"with_clcw": with_clcw, "clcw": clcw}
        await reset(dut, **register_ports(FRAMER, configuration.registers), **state)
        buffer = cocotb.start_soon(_serve(dut, data))
        got = await play(dut, {"report_valid": [1, 0]}, ["frames_valid"], latency + 1)
        expect("latency", np.flatnonzero(got["frames_valid"]), [latency])
        wanted = model.build(field, (data, pointer) if present else None, clcw)
        await expect_frame(dut, "frames", wanted, stalls)
        buffer.cancel()
        data_frames += present
