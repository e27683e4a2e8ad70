"""A block's sums for a few lines in noise, worked out without samples. It lets a long story pass quickly."""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from taus_models.core.configure import Configuration
from taus_models.core.design import MIXER_PEAK, MIXER_SHIFT, PHASE_BITS, SCAN_BITS, SCAN_MAGNITUDE_SHIFT
from taus_models.transponder.signatures import NO_COMMANDS, Commanding, Controls, Sums

from ..kit import Rows

_STEPS = 1 << PHASE_BITS
#: The share of the DC offset that is left after a block of learning: far less than in the core.
_UNLEARNT = 0.7


@dataclass(frozen=True)
class Scene:
    """Sizes are in converter steps, and frequencies in hertz from the centre of the search."""

    carrier: float = 0
    carrier_hz: float = 0
    ramp_hz_s: float = 0
    #: The range clock over the carrier, and how far it stands from its nominal frequency.
    clock: float = 0
    clock_hz: float = 0
    spur: float = 0
    spur_hz: float = 0
    dc: float = 0
    noise: float = 300
    commanding: Commanding = NO_COMMANDS


class Lines:
    """`scene` may change between blocks. A ramp adds to the carrier's frequency for good."""

    def __init__(self, rng: np.random.Generator, configuration: Configuration) -> None:
        self.scene = Scene()
        self._rng, self._configuration = rng, configuration
        self._block = configuration["block_last"] + 1
        self._block_s = self._block / configuration.sample_rate_hz
        self._cycles = rng.random(4)
        self._swept_hz, self._dc_left = 0.0, 1.0
        self._heard: list[tuple[float, float]] = []

    def sums(self, controls: Controls) -> Sums:
        scene, configuration = self.scene, self._configuration
        self._swept_hz += scene.ramp_hz_s * self._block_s
        self._dc_left = 1 if controls.forget_dc else self._dc_left * (_UNLEARNT if controls.learn_dc else 1)
        to_turns = self._block / _STEPS
        nco = (controls.carrier_step - configuration["carrier_centre"]) * to_turns
        clock_nco = (controls.code_step - configuration["code_rate"]) * to_turns / 2
        self._heard = [
            (scene.carrier, (scene.carrier_hz + self._swept_hz) * self._block_s - nco),
            (scene.spur, scene.spur_hz * self._block_s - nco),
            (scene.dc * self._dc_left, -controls.carrier_step * to_turns),
        ]
        lines = [*self._heard, (scene.carrier * scene.clock, scene.clock_hz * self._block_s - clock_nco)]
        self._cycles[-1] += (controls.slips & 1) / 2
        means = [
            size * np.sinc(turn) * cmath.exp(1j * math.tau * (cycles + turn / 2))
            for (size, turn), cycles in zip(lines, self._cycles, strict=True)
        ]
        self._cycles += [turn for _, turn in lines]
        carrier, clock = sum(means[:-1]), means[-1]
        arms = np.array([carrier.real, carrier.imag, clock.real, clock.imag]) * self._block
        arms += self._rng.normal(0, scene.noise * math.sqrt(self._block), len(arms))
        return Sums(*(arms * MIXER_PEAK / (1 << MIXER_SHIFT)).astype(np.int64).tolist())

    def peak(self) -> tuple[int, int]:
        """Roughly what the spectrum gives: the strongest line in the band, or else some noise."""
        configuration, half = self._configuration, 1 << SCAN_BITS - 1
        band = configuration["scan_band"] * self._block / _STEPS
        seen = [(size, round(2 * half * turn / band)) for size, turn in self._heard]
        noise = self._rng.uniform(0.1, 0.2), int(self._rng.integers(-half, half))
        size, place = max([noise, *((size, place) for size, place in seen if 0 < abs(place + 0.5) < half)])
        arm = size * MIXER_PEAK * 256 / (1 << MIXER_SHIFT)
        return round(arm * (1 << 16 - SCAN_MAGNITUDE_SHIFT) / configuration["scan_long_scale"]), place

    def bins(self, length: int) -> Rows:
        """No code is on the clock."""
        return self._rng.integers(-100, 100, length)
