"""The stage that makes downlink samples of channel symbols."""

from collections.abc import Callable

import numpy as np

from ...core.configure import Configuration
from ...core.design import FIRST_EDGE
from ...core.stages.delay import LEVEL_LATENCY
from ...core.stages.transmit import SUBCARRIERS
from ..engine import Samples
from ..signatures import Bits, Timing, Tracking
from .bpsk import shape
from .phase_modulator import PhaseModulator
from .subcarrier import shape_sine, shape_square


class Modulator:
    """BPSK, on any subcarrier, through the phase modulator if that is built.

    It pulls each frame's symbols, and whether that frame is in the conventional mode, from `pull`. That is
    LEVEL_LATENCY samples after the marker, and by then the frame's content is settled.
    """

    def __init__(
        self, configuration: Configuration, timing: Timing, pull: Callable[[int], tuple[Bits, bool]]
    ) -> None:
        self._timing, self._pull = timing, pull
        self._phase = PhaseModulator(configuration) if configuration.options.phase_modulator else None
        built = configuration.options.subcarrier
        self._residual = built and bool(configuration["modulation.residual"])
        subcarrier = configuration["modulation.subcarrier"] * built
        self._square, self._sine = (subcarrier == SUBCARRIERS.index(name) for name in ("square", "sine"))
        self._pace, self._peak = configuration["subcarrier_pace"], configuration["modulation.sine_index"]
        self._remainders = np.zeros(2, np.int64)
        self._frames = 0
        self._regenerative = False
        # The last symbol of the frame before, then this frame's.
        self._symbols = np.zeros(1, np.uint8)

    def process(self, tracking: Tracking, first_sample: int) -> Samples:
        timing, count = self._timing, len(tracking.status)
        level, regenerative = np.zeros(count, np.int16), np.zeros(count, np.bool_)
        residual = np.zeros(count, np.bool_)
        index = np.zeros((count, 2), np.int16) if self._sine else None
        origin = first_sample - LEVEL_LATENCY
        done = max(FIRST_EDGE - origin, 0)
        while done < count:
            next_marker = timing.marker(self._frames)[0]
            if origin + done == next_marker:
                symbols, self._regenerative = self._pull(self._frames)
                self._symbols = np.concatenate([self._symbols[-1:], symbols])
                self._frames += 1
                self._remainders[:] = 0
                continue
            part = slice(done, min(count, next_marker - origin))
            edge, until = timing.next_edge(origin + done)
            sent = edge - (self._frames - 1) * timing.frame_symbols
            if self._square:
                shape_square(self._symbols[sent:], until, timing.period, self._pace, level[part])
            else:
                shape(self._symbols[sent:], until, timing.period, level[part])
            if index is not None:
                shape_sine(
                    until, timing.period, self._pace, self._peak, self._remainders, level[part], index[part]
                )
            regenerative[part], residual[part] = self._regenerative, self._residual
            done = part.stop
        if self._phase:
            return self._phase.process(level, regenerative, tracking, residual, index)
        return np.stack([level, np.zeros_like(level)], axis=1)
