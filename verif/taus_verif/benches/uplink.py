"""A strong uplink, and settings under which a core locks to it in a few tens of thousands of samples."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from taus_models.core.configure import Configuration
from taus_models.core.design import FULL_SCALE, MIN_BLOCK_SAMPLES, WINDOW_TICK
from taus_models.ranging import codes
from taus_models.transponder import Samples

from .stimulus import configured

CENTRE_HZ = -123_456.0
#: The widest loops that 8 MS/s allows.
WIDE_LOOPS = {"transponder.chip_loop_bw_hz": 110, "transponder.carrier_loop_bw_hz": 150}
SHORT_FRAMES = {"downlink.frame_bytes": 30, "downlink.symbol_rate_hz": 1.9e6}
#: Far fewer than the control program needs clocks, so a bench pauses the samples in each block.
SHORT_BLOCK = 128


def short_blocks(keys: Mapping[str, Any], **registers: Any) -> Configuration:
    """Locks to T2B at the centre, in about 500 short blocks, from 0.5 rad and a quarter of a chip.

    The loops' gains cannot grow as the blocks shrink, so they have little time to pull in.
    """
    keys = {**WIDE_LOOPS, "uplink.code": "T2B", "transponder.search_span_hz": 0, **keys}
    spacing = configured(keys)["search_spacing"] * MIN_BLOCK_SAMPLES // SHORT_BLOCK
    return configured(
        keys,
        CENTRE_HZ,
        block_last=SHORT_BLOCK - 1,
        search_spacing=spacing,
        carrier_window=16 * WINDOW_TICK,
        carrier_ki=1 << 16,
        carrier_pull_ki=1 << 18,
        chip_ki=1 << 16,
        code_ki=1 << 16,
        chip_gear_windows=1,
        chip_skew=1 << 10,
        **registers,
    )


def uplink(
    rng: np.random.Generator,
    configuration: Configuration,
    count: int,
    first_chip: float,
    *,
    first_sample: int = 0,
    offset_hz: float = 0,
    phase_rad: float | NDArray[np.float64] = 0,
    level: float = 1000,
    index_rad: float = 1.0,
    noise: float = 20,
) -> Samples:
    """Equation 1, `offset_hz` from the centre. `first_chip` is that at sample 0, and `phase_rad` is added."""
    n = first_sample + np.arange(count)
    chip = first_chip + n * (configuration["code_rate"] / (1 << 32))
    ranging = codes.chips(codes.CODES[configuration["ranging_code.code"]])[
        np.floor(chip).astype(int) % codes.PERIOD_CHIPS
    ] * np.sin(np.pi * (chip % 1))
    cycles = n * (configuration["carrier_centre"] / (1 << 32) + offset_hz / configuration.sample_rate_hz)
    signal = level * np.exp(1j * (2 * np.pi * cycles + phase_rad + index_rad * ranging))
    arms = np.stack([signal.real, signal.imag], axis=1) + rng.normal(0, noise, (count, 2))
    return arms.round().clip(-FULL_SCALE - 1, FULL_SCALE).astype(np.int16)
