"""The stage that regenerates the ranging code, and correlates the baseband with it."""

import numpy as np
from numpy.typing import NDArray

from ...core.configure import Configuration
from ...ranging.codes import CODES
from ..signatures import Baseband, Controls
from .code_generator import CodeGenerator
from .correlator import Correlator
from .fold import Fold
from .reference import Reference


class Ranging:
    """`dump` gives the sums `clock` and `timing`, `drain` the fold's bins, and `slip` moves the code."""

    def __init__(self, configuration: Configuration) -> None:
        code, square = CODES[configuration["ranging_code.code"]], bool(configuration["ranging_code.square"])
        self._generator, self._reference = CodeGenerator(), Reference(code, square)
        self._correlator, self._fold = Correlator(), Fold()
        self.dump, self.drain, self.slip = self._correlator.dump, self._fold.drain, self._generator.slip

    def process(
        self,
        baseband: Baseband,
        controls: Controls,
        place: int,
        phase: NDArray[np.uint32],
        position: NDArray[np.int32],
        start: NDArray[np.bool_],
    ) -> None:
        """Take part of one block, from its sample `place` on. Fill in the rest as `CodeGenerator` does."""
        self._generator.process(controls.code_step, phase, position, start)
        reference = self._reference.process(phase, position, controls.code_lock, place)
        chips = self._correlator.process(baseband.quadrature, reference, position, start)
        self._fold.process(chips, controls.frozen)


class NoRanging(Ranging):
    """Its place in a core without ranging: the code stands still, and the sums stay 0."""

    def process(
        self,
        baseband: Baseband,
        controls: Controls,
        place: int,
        phase: NDArray[np.uint32],
        position: NDArray[np.int32],
        start: NDArray[np.bool_],
    ) -> None:
        phase[:], position[:], start[:] = 0, 0, False
