"""The conventional mode and coherent turnaround."""

import numpy as np

from taus_hdl.transmit import phase_modulator as gateware
from taus_models.core.design import ENVELOPE, FULL_SCALE
from taus_models.core.stages import CONVENTIONAL
from taus_models.core.transmitter_settings import telemetry_index
from taus_models.transponder.transmit.phase_modulator import PhaseModulator

from ..kit import Dut, bench, delayed, expect, generator, play, signed, start, values
from ..stimulus import (
    built,
    carrier_ports,
    chip_ports,
    code_ports,
    configured,
    random_tracking,
    register_ports,
)

_SAMPLES = 1500
#: A reset leaves the data path as it was.
FLUSH_SAMPLES = 16


@bench(square=(0, 1), chip_samples=(64 * 3, 64 * 30, 64 * 250))
async def modulates_as_the_model_does(dut: Dut, square: int, chip_samples: int) -> None:
    rng = generator()
    telemetry = telemetry_index(rng.uniform(0, np.pi / 2))
    chip_samples += int(rng.integers(64 * 3))
    settings = {"ranging_index": int(rng.integers(1 << 15)), "chip_samples": chip_samples}
    edge = {"sag": int(rng.integers(1 << 12)), "dither": chip_samples < 64 * 250}
    configuration = configured(
        {}, ranging_code={"code": 1, "square": square}, telemetry_index=telemetry, chip_edge=edge, **settings
    )
    model = PhaseModulator(configuration)
    tracking, _ = random_tracking(rng, _SAMPLES, [])
    level = values(rng, 12, _SAMPLES, signed=True).clip(-FULL_SCALE)
    regenerative = (rng.random(_SAMPLES) < 0.8) & built().regenerative
    residual, index, ports = None, None, {}
    if built().subcarrier:
        residual = rng.random(_SAMPLES) < 0.5
        phasors = ENVELOPE * np.exp(1j * rng.uniform(0, np.pi, _SAMPLES))
        index = np.round(np.stack([phasors.real, phasors.imag], axis=1)).astype(np.int16)
        cos, sin = (delayed(rows, 1 + gateware.INDEX_CLOCKS) for rows in index.T)
        ports = {"residual": delayed(residual, 1), "index_cos": cos, "index_sin": sin}
    wanted = model.process(level.astype(np.int16), regenerative, tracking, residual, index)

    await start(dut, **register_ports(CONVENTIONAL, configuration.registers))
    # The core's output is read a clock after its sample, and so the level stands a clock behind the tracking.
    inputs = {"level": delayed(level, 1), "regenerative": delayed(regenerative, 1), **ports}
    inputs |= (
        carrier_ports(tracking) | code_ports(tracking) | chip_ports("code_chips", "T2B", tracking.position)
    )
    got = await play(dut, inputs, ["sample_i", "sample_q"], _SAMPLES + 1)
    samples = signed(np.stack(list(got.values()), axis=1), 12)
    expect("sample", samples[1 + FLUSH_SAMPLES :], wanted[FLUSH_SAMPLES:])


@bench()
async def has_its_stated_latency(dut: Dut) -> None:
    await start(dut)
    got = await play(dut, {"level": [0] * FLUSH_SAMPLES + [1000, 0]}, ["sample_i"], 3 * FLUSH_SAMPLES)
    expect("latency", np.flatnonzero(got["sample_i"][FLUSH_SAMPLES:]), [gateware.PhaseModulator.latency])
