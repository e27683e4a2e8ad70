"""All that a scenario's seed decides."""

from dataclasses import dataclass
from typing import Self

import numpy as np


@dataclass(frozen=True)
class Draws:
    """Keys of the random streams, phases from 0 to 1, and the signs of the operator's errors."""

    uplink_noise: np.uint64
    command_bits: np.uint64
    downlink_noise: np.uint64
    code_phase: float
    uplink_phase: float
    downlink_phase: float
    sample_phase: float
    uplink_error_sign: float
    downlink_error_sign: float
    prior_error_sign: float
    oscillator_noise: np.uint64
    uplink_plasma: np.uint64
    downlink_plasma: np.uint64
    dc_phase: float
    spur_phase: float
    command_losses: int
    symbol_phase: float

    @classmethod
    def from_seed(cls, seed: int) -> Self:
        random = np.random.default_rng(seed)
        keys = random.integers(1 << 64, size=3, dtype=np.uint64)
        link = (*keys, *random.random(4).tolist(), *random.choice([-1.0, 1.0], 3).tolist())
        # The impairments have a stream of their own, so that more of them change no seeded result.
        other, commands = random.spawn(2)
        impairments = (*other.integers(1 << 64, size=3, dtype=np.uint64), *other.random(2).tolist())
        return cls(
            *link, *impairments, *commands.integers(1 << 63, size=1).tolist(), *commands.random(1).tolist()
        )
