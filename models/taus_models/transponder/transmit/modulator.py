"""The stage that makes downlink samples of channel symbols."""

from collections.abc import Callable

import numpy as np

from ...core.configure import Configuration
from ...core.design import FIRST_EDGE
from ...core.stages.delay import LEVEL_LATENCY
from ..engine import Samples
from ..signatures import Bits, Timing, Tracking
from .bpsk import shape
from .phase_modulator import PhaseModulator


class Modulator:
    """BPSK, through the phase modulator if that is built.

    It pulls each frame's symbols, and whether that frame is in the conventional mode, from `pull`. That is
    LEVEL_LATENCY samples after the marker, and by then the frame's content is settled.
    """

    def __init__(
        self, configuration: Configuration, timing: Timing, pull: Callable[[int], tuple[Bits, bool]]
    ) -> None:
        self._timing, self._pull = timing, pull
        self._phase = PhaseModulator(configuration) if configuration.options.phase_modulator else None
        self._frames = 0
        self._regenerative = False
        # The last symbol of the frame before, then this frame's.
        self._symbols = np.zeros(1, np.uint8)

    def process(self, tracking: Tracking, first_sample: int) -> Samples:
        timing, count = self._timing, len(tracking.status)
        level, regenerative = np.zeros(count, np.int16), np.zeros(count, np.bool_)
        origin = first_sample - LEVEL_LATENCY
        done = max(FIRST_EDGE - origin, 0)
        while done < count:
            next_marker = timing.marker(self._frames)[0]
            if origin + done == next_marker:
                symbols, self._regenerative = self._pull(self._frames)
                self._symbols = np.concatenate([self._symbols[-1:], symbols])
                self._frames += 1
                continue
            part = slice(done, min(count, next_marker - origin))
            edge, until = timing.next_edge(origin + done)
            sent = edge - (self._frames - 1) * timing.frame_symbols
            shape(self._symbols[sent:], until, timing.period, level[part])
            regenerative[part] = self._regenerative
            done = part.stop
        if self._phase:
            return self._phase.process(level, regenerative, tracking)
        return np.stack([level, np.zeros_like(level)], axis=1)
