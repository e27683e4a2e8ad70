"""The stage that makes symbols of the command subcarrier."""

import numpy as np
from numpy.typing import NDArray

from ...core import command_design as design
from ...core.configure import Configuration
from ...core.stages import DEMODULATOR
from ..signatures import Symbol
from .correlator import Correlator
from .gain import GainControl
from .loops import CostasLoop, LockDetector, TimingLoop

_MOST_CONFIDENCE = (1 << design.CONFIDENCE_BITS) - 1
_RATIO_SHIFTS = range(len(design.PHASE_ERRORS) - 1)


class Demodulator:
    """Two halves make a symbol. The two on either side of a transition tell whether the clock is late."""

    def __init__(self, configuration: Configuration) -> None:
        self._nrz_m = configuration["command_format.nrz_m"]
        self._correlator = Correlator(configuration["command_format.slot_last"] + 1)
        self._gain, self._costas, self._timing = GainControl(), CostasLoop(), TimingLoop()
        self._lock = LockDetector(
            weak=configuration.options.command_ldpc and bool(configuration["command_format.ldpc"])
        )
        self._half = (0, 0)
        self._edge_level: bool | None = None
        self._level = False
        self._until_steering: int | None = None
        self._coming: list[tuple[int, Symbol]] = []

    def process(self, arm: NDArray[np.int16], step: int, carrier_lock: bool) -> list[tuple[int, Symbol]]:
        """The symbols that come out with these samples of the quadrature arm, each with its sample."""
        done = 0
        while done < len(arm):
            end = done + self._until_steering if self._until_steering else len(arm)
            count, sums = self._correlator.run(arm[done:end], step)
            done += count
            if self._until_steering:
                self._until_steering -= count
                if not self._until_steering:
                    self._correlator.offset = self._costas.offset
            if sums and (symbol := self._take_half(*self._gain.scale(*sums), carrier_lock)):
                self._coming.append((done - 1 + DEMODULATOR.latency, symbol))
                self._until_steering = design.STEERING_SAMPLES - 1
        due = [each for each in self._coming if each[0] < len(arm)]
        self._coming = [(sample - len(arm), symbol) for sample, symbol in self._coming[len(due) :]]
        return due

    def _take_half(self, half_i: int, half_q: int, carrier_lock: bool) -> Symbol | None:
        (i, q), self._half = (self._half[0] + half_i, self._half[1] + half_q), (half_i, half_q)
        level = i < 0
        if self._edge_level is None:
            self._edge_level = level
            return None
        transition, late = level != self._level, level == self._edge_level
        self._level, self._edge_level = level, None

        size_i, size_q = max(i, ~i), max(q, ~q)
        grade = sum(size_q << shift >= size_i for shift in _RATIO_SHIFTS)
        error = design.PHASE_ERRORS[grade] * (1 if level == (q < 0) else -1)
        lock, gear = self._lock, self._lock.gear
        self._costas.steer(error, gear, lock.locked)
        # Half a symbol off, a strong alternating pattern cancels, and would show no transition.
        cancels = not lock.locked and 2 * size_i < max(half_i, ~half_i)
        if transition or cancels:
            self._correlator.stretch = self._timing.steer(late or not transition, gear)
        lock.judge(grade < design.MISS_LEVEL, transition, carrier_lock)
        confidence = min(size_i >> design.CONFIDENCE_SHIFT, _MOST_CONFIDENCE)
        return Symbol(int(transition if self._nrz_m else level), confidence, lock.locked)
