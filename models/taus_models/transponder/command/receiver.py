"""The stages of the command receiver, joined."""

import numpy as np
from numpy.typing import NDArray

from ...core.configure import Configuration
from ..signatures import Baseband, Commanding, Controls, FarmState
from .acceptor import FrameAcceptor
from .cltu import CltuDecoder
from .demodulator import Demodulator
from .reporter import COUNT_BITS, clcw


class CommandReceiver:
    """The CLCW shows the two locks as they stand, and the FARM as it stood at the last symbol."""

    def __init__(self, configuration: Configuration) -> None:
        self._enabled = configuration["command_format.enable"]
        self._channel = configuration["command_address.virtual_channel"]
        self.demodulator = Demodulator(configuration)
        self._decoder = CltuDecoder(configuration)
        self.acceptor = FrameAcceptor(configuration)
        self._locked = self._running = False
        self._shown = FarmState()
        self._counts = self._counts_before = 0

    def end_block(self) -> Commanding:
        """The first call starts the demodulator."""
        self._running = bool(self._enabled)
        before, self._counts_before = self._counts_before, self._counts
        return Commanding(self._counts != before, self._locked)

    def process(self, baseband: Baseband, controls: Controls, words: NDArray[np.uint32]) -> None:
        """Fills `words` with the CLCW at each sample."""
        words[:] = self._word(controls)
        if not self._running:
            return
        for sample, symbol in self.demodulator.process(
            baseband.quadrature, controls.command_step, controls.carrier_lock
        ):
            if symbol.locked != self._locked:
                self._locked = symbol.locked
                words[sample:] = self._word(controls)
            if self._shown != self.acceptor.farm:
                self._shown = self.acceptor.farm
                words[sample + 1 :] = self._word(controls)
            self.acceptor.take(self._decoder.take(symbol))
        self._counts = int(words[-1]) & COUNT_BITS

    def _word(self, controls: Controls) -> int:
        return clcw(self._channel, controls.carrier_lock, self._locked, self._shown)
