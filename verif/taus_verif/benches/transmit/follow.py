"""Holds a transmitter to the model, with epochs in and beside the markers' samples."""

from dataclasses import replace
from typing import Any

import cocotb
import numpy as np

from taus_hdl.measure.meters import METER_LATENCY
from taus_models.core.stages import TRANSMIT
from taus_models.transponder import Status
from taus_models.transponder.signatures import Tracking
from taus_models.transponder.transmit.symbol_timer import SymbolTimer
from taus_models.transponder.transmitter import Transmitter

from ..kit import Dut, expect, generator, play, signed, start
from ..stimulus import (
    built,
    carrier_ports,
    chain_ports,
    chip_ports,
    code_ports,
    configured,
    feed,
    packets,
    random_tracking,
)
from ..streams import take
from .phase_modulator import FLUSH_SAMPLES

_FRAMES = 9


async def follow(
    dut: Dut, downlink: dict[str, Any], measurement: str, commands: bool = False, frames: int = _FRAMES
) -> None:
    rng = generator()
    downlink = {"frame_bytes": 30, "symbol_rate_hz": rng.uniform(1.8e6, 2e6), **downlink}
    keys = {f"downlink.{key}": value for key, value in downlink.items()}
    keys |= {
        "transponder.measurement": measurement,
        "transponder.commands": commands,
        "uplink.chip_shape": rng.choice(["sine", "square"]).item(),
    }
    configuration = configured(keys)
    timer = SymbolTimer(configuration["symbol_period"], configuration["frame_symbols"])
    markers = np.array([timer.marker(frame)[0] for frame in range(1, frames)])
    count = timer.marker(frames)[0]
    beside = markers + rng.integers(-1, 3, len(markers))
    between = markers[1::3] - rng.integers(2 * METER_LATENCY, 6 * METER_LATENCY)
    tracking, starts = random_tracking(rng, count, [*beside, *between])
    inputs = (
        carrier_ports(tracking) | code_ports(tracking) | chip_ports("code_chips", "T4B", tracking.position)
    )
    if built().commands:
        inputs["control_field_clcw"] = clcw = rng.integers(1 << 32, size=count, dtype=np.uint32)
        tracking = replace(tracking, clcw=clcw)
    offers = list(
        zip(np.sort(rng.integers(0, count // 2, 4)).tolist(), packets(rng, (7, 30, 9, 12)), strict=True)
    )

    model, switch = Transmitter(configuration), int(rng.integers(count // 3, count // 2))
    for offer in offers:
        model.payload.offer(*offer)
    external = []
    if downlink.get("frame_type") == "external":
        external = [(row, rng.bytes(downlink["frame_bytes"])) for row, _ in offers]
    for offer in external:
        model.external.offer(*offer)
    modes = [model.regenerative, built().regenerative and not model.regenerative]
    parts = []
    for part, model.regenerative in zip((np.s_[:switch], np.s_[switch:]), modes, strict=True):
        parts.append(model.process(_cut(tracking, part)))

    await start(dut, pace_valid=1, **chain_ports(TRANSMIT, configuration.registers, "registers"))
    cocotb.start_soon(feed(dut, offers))
    if external:
        cocotb.start_soon(feed(dut, external, "frames"))
        measured = b"".join(model.measurements.packets(count))
        reader = cocotb.start_soon(take(dut, "measurements", ["payload_data"], len(measured), "random"))
    inputs |= {"code_start": starts, "registers_conventional_regenerative": np.repeat(modes, [switch, 1])}
    got = await play(dut, inputs, ["downlink_sample_i", "downlink_sample_q", "timing_marker"], count + 1)
    samples = signed(np.stack([got["downlink_sample_i"], got["downlink_sample_q"]], axis=1), 12)
    expect("marker", got["timing_marker"][:-1], tracking.status & int(Status.MARKER) > 0)
    expect("sample", samples[1 + FLUSH_SAMPLES :], np.concatenate(parts)[FLUSH_SAMPLES:])
    assert int(dut.registers_measure_measurement_count.value) > 0
    if external:
        expect("measurements", (await reader)[0], list(measured))


def _cut(tracking: Tracking, part: slice) -> Tracking:
    present = {name: rows for name, rows in vars(tracking).items() if rows is not None}
    return replace(tracking, **{name: rows[part] for name, rows in present.items()})
