"""A command subcarrier on the baseband, and the ports that bring it to the demodulator."""

import numpy as np
from numpy.typing import ArrayLike

from taus_models.core.stages import CARRIER, RANGING

from ..kit import Rows, delayed

BLOCK = 700
_PEAK = 23_100


def keyed(
    rng: np.random.Generator,
    bits: ArrayLike,
    cycle_samples: float,
    cycles: int,
    amplitude: float,
    noise: float,
) -> Rows:
    """The quadrature arm, from a random place in the first bit. Each bit lasts `cycles`."""
    signs = 2 * np.asarray(bits, int) - 1
    phase = np.arange(rng.uniform(0, cycles), len(signs) * cycles, 1 / cycle_samples)
    levels = signs[(phase // cycles).astype(int)]
    arm = amplitude * levels * np.sin(2 * np.pi * phase) + rng.normal(0, noise, len(phase))
    return arm.round().clip(-_PEAK, _PEAK).astype(np.int64)


def block_ports(arm: Rows, steps: Rows) -> dict[str, Rows]:
    """A row for each sample. Each block's step is offered as early as the control program could."""
    block, place = np.divmod(np.arange(len(arm)), BLOCK)
    ages = range(CARRIER.latency + RANGING.latency)
    return {
        "baseband_arms_quadrature": delayed(arm, CARRIER.latency, _PEAK),
        "blocks_ended": np.sum([delayed(place == BLOCK - 1, age) << age for age in ages], axis=0),
        "control_step": delayed(np.append(steps, 0)[block + 1], len(ages), steps[1]),
    }
