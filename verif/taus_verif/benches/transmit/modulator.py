"""The modulator with each subcarrier, at whole ratios, at the limits and at random."""

import numpy as np

from taus_models.core.stages import CONVENTIONAL, SUBCARRIER
from taus_models.core.stages.delay import SYMBOL_LATENCY
from taus_models.transponder.transmit.modulator import Modulator
from taus_models.transponder.transmit.symbol_timer import SymbolTimer

from ..kit import Dut, bench, expect, generator, play, reset, signed, start, values
from ..stimulus import (
    built,
    carrier_ports,
    chip_ports,
    code_ports,
    configured,
    random_tracking,
    register_ports,
    timing_ports,
)
from .phase_modulator import FLUSH_SAMPLES

_RATE_HZ = 8e6
_SAMPLES = 1200
_FRAME_SYMBOLS = 5
#: Samples in a cycle, from and to, and cycles in a symbol.
_RATES = [(4, 4, 1), (4, 4.2, 3), (5, 9, 2), (64, 64, 1), (4, 5, 100), (100, 500, 1)]


async def _follow(dut: Dut, samples: int, symbol_samples: float, **downlink: object) -> None:
    """From a reset that leaves the data path as it was. The mode changes from frame to frame."""
    rng = generator()
    downlink |= {"symbol_rate_hz": _RATE_HZ / symbol_samples, "telemetry_index_rad": rng.uniform(0.5, 1.47)}
    keys = {f"downlink.{key}": value for key, value in downlink.items()}
    configuration = configured(keys | {"transponder.sample_rate_hz": _RATE_HZ})
    timer = SymbolTimer(configuration["symbol_period"], _FRAME_SYMBOLS)
    frames = rng.integers(0, 2, (timer.next_frame(samples), _FRAME_SYMBOLS), np.uint8)
    modes = (rng.random(len(frames)) < 0.5) & built().regenerative
    tracking, _ = random_tracking(rng, samples, [])
    wanted = Modulator(configuration, timer, lambda n: (frames[n], bool(modes[n]))).process(tracking, 0)

    inputs = timing_ports(timer, range(samples)) | carrier_ports(tracking) | code_ports(tracking)
    inputs |= chip_ports("code_chips", "T4B", tracking.position)
    edges, markers = np.flatnonzero(inputs["timing_edge"]), np.flatnonzero(inputs["timing_marker"])
    symbols, mode = values(rng, 1, samples + SYMBOL_LATENCY), values(rng, 1, samples)
    symbols[edges + SYMBOL_LATENCY], mode[markers] = frames.ravel()[: len(edges)], modes
    await reset(
        dut,
        **register_ports(CONVENTIONAL, configuration.registers),
        **register_ports(SUBCARRIER, configuration.registers, "subcarrier_registers"),
    )
    inputs |= {"symbols_payload": symbols, "registers_regenerative": mode}
    got = await play(dut, inputs, ["sample_i", "sample_q"])
    sent = signed(np.stack(list(got.values()), axis=1), 12)
    expect("sample", sent[1 + FLUSH_SAMPLES : 1 + samples], wanted[FLUSH_SAMPLES:])


@bench(shape=("square", "sine"))
async def makes_subcarriers_as_the_model_does(dut: Dut, shape: str) -> None:
    await start(dut)
    for least, most, cycles in _RATES:
        cycle_samples = generator().uniform(least, most)
        subcarrier = {"subcarrier_hz": _RATE_HZ / cycle_samples, "subcarrier_shape": shape}
        await _follow(dut, _SAMPLES, cycle_samples * cycles, **subcarrier)


@bench(modulation=("bpsk", "nrz", "bi-phase"))
async def puts_symbols_straight_on_the_carrier(dut: Dut, modulation: str) -> None:
    await start(dut)
    await _follow(dut, _SAMPLES, generator().uniform(4, 12), modulation=modulation)
