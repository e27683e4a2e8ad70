"""The telemetry chain: BPSK samples to frames."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ..scenario.told import StationKnowledge
from ..theory.downlink_search import weakest_es_n0
from .decoding.frames import Decoded, FrameDecoder
from .decoding.sync import FrameSync, SyncedFrame
from .decoding.viterbi import ORDERS
from .demodulation.bpsk import BpskDemodulator, Symbols
from .demodulation.clock import SymbolClock
from .demodulation.doubler import DELAY_SAMPLES, RateDoubler
from .limits import is_undersampled

#: A lock that gives no marker or preamble for this many frames, and this long, is taken to be false.
_BARREN_FRAMES = 6
_BARREN_S = 0.5


@dataclass(frozen=True)
class TimedFrame:
    """A good frame, whose marker edge is at `symbol` on `clock`."""

    decoded: Decoded
    symbol: int
    clock: SymbolClock
    marker_s: float


@dataclass
class Telemetry:
    """What one step gave. `symbols` is None without lock."""

    symbols: Symbols | None = None
    frames: list[TimedFrame] = field(default_factory=list)
    frame_errors: int = 0
    frame_lock: bool = False

    def add(self, frames: list[SyncedFrame], clock: SymbolClock) -> None:
        for frame in frames:
            if frame.decoded:
                self.frames.append(TimedFrame(frame.decoded, frame.symbol, clock, clock.time_s(frame.symbol)))
            else:
                self.frame_errors += 1


class TelemetryChain:
    """Takes steps of `step_samples`, a power of two, from sample `first` on."""

    def __init__(
        self, told: StationKnowledge, step_samples: int, first: int = 0, ramp_bw_hz: float = 0.0
    ) -> None:
        downlink, ground = told.downlink, told.ground
        orders = ORDERS if ground.convolutional_order == "either" else (ground.convolutional_order,)
        self._decoder = FrameDecoder(downlink, orders)
        rate_hz = told.sample_rate_hz
        self._doubler = RateDoubler() if is_undersampled(downlink.symbol_rate_hz, rate_hz) else None
        if self._doubler:
            rate_hz, step_samples, first = 2 * rate_hz, 2 * step_samples, 2 * (first - DELAY_SAMPLES)
        self._demodulator = BpskDemodulator(
            ground, downlink.symbol_rate_hz, rate_hz, step_samples, first, ramp_bw_hz, weakest_es_n0(downlink)
        )
        self._barren_symbols = max(
            _BARREN_FRAMES * downlink.frame_symbols, _BARREN_S * downlink.symbol_rate_hz
        )
        self._sync = FrameSync(self._decoder)
        self._clock: SymbolClock | None = None

    def process(self, samples: NDArray[np.complex64], history_symbols: int) -> Telemetry:
        """Take a step. The clock keeps `history_symbols` before any marker that is yet to be given."""
        if self._clock:
            self._clock.forget_before(self._sync.first_undecided - history_symbols)
        symbols = self._demodulator.process(self._doubler.process(samples) if self._doubler else samples)
        step = Telemetry() if symbols and symbols.clock is self._clock else self.finish()
        if symbols:
            self._clock = symbols.clock
            step.add(self._sync.push(symbols.soft), symbols.clock)
            step.symbols, step.frame_lock = symbols, self._sync.locked
            if step.frames and step.frames[-1].clock is symbols.clock:
                self._demodulator.confirm()
            if self._sync.is_barren(self._barren_symbols):
                self._demodulator.restart()
        return step

    def finish(self) -> Telemetry:
        """End the present stream of symbols, and give its last frames."""
        last = Telemetry()
        if self._clock:
            last.add(self._sync.finish(), self._clock)
            self._sync, self._clock = FrameSync(self._decoder), None
        return last
