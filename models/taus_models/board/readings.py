"""From the core's readings to physical quantities."""

import math

from ..core import design
from ..core.receiver_settings import DETECTOR_GAIN, NOISE_PER_SIGMA, code_reference_energy
from ..ranging import codes


def pr_n0_dbhz(ranging_noise: int, block_s: float, code: str, square: bool, code_lock: bool) -> float:
    """Pr/N0 from the register `ranging_noise`, under chip lock.

    Over a block, (the range clock's amplitude / noise)² = 2·R1²·T·Pr/N0. Code lock changes the reference that
    the noise is measured with, and so its energy.
    """
    noise = ranging_noise / (design.UNIT * NOISE_PER_SIGMA * DETECTOR_GAIN)
    energy = code_reference_energy(code, square) if code_lock else 1.0
    # The core correlates only the fundamental of a square clock.
    share = codes.correlations(code)[0] ** 2 * (codes.SQUARE_FUNDAMENTAL if square else 1.0)
    return 10 * math.log10(energy / (2 * share * block_s * noise**2)) if noise else math.inf


def step_hz(step: int, sample_rate_hz: float) -> float:
    """The frequency of an NCO's step."""
    return step * sample_rate_hz / (1 << design.PHASE_BITS)
