"""The telemetry chain: samples to frames."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from ..scenario.told import GroundSettings, StationKnowledge
from ..theory.downlink_search import weakest_es_n0
from ..theory.frame_timing import times_by_frames
from .decoding.frames import Decoded, FrameDecoder
from .decoding.sync import FrameSync, SyncedFrame
from .decoding.viterbi import tried_orders
from .demodulation.bpsk import BpskDemodulator, Symbols
from .demodulation.clock import Clock, SymbolClock
from .demodulation.doubler import DELAY_SAMPLES, RateDoubler
from .demodulation.subcarrier import SubcarrierDemodulator
from .frame_timing.rough import loop_delay_s
from .frame_timing.timer import FrameTimer, Shift
from .limits import is_undersampled

#: A lock that gives no marker or preamble for this many frames, and this long, is taken to be false.
_BARREN_FRAMES = 6
_BARREN_S = 0.5


@dataclass(frozen=True)
class TimedFrame:
    """A good frame, whose marker edge is at `symbol` on `clock`."""

    decoded: Decoded
    symbol: int
    clock: Clock
    marker_s: float
    shift: Shift | None = None

    @property
    def is_final(self) -> bool:
        """Whether the clock can be asked for the times up to this marker."""
        return self.symbol < self.clock.final_before


@dataclass
class Telemetry:
    """What one step gave. `symbols` is None without lock."""

    symbols: Symbols | None = None
    frames: list[TimedFrame] = field(default_factory=list)
    frame_errors: int = 0
    frame_lock: bool = False


class TelemetryChain:
    """Takes steps of `step_samples`, a power of two, from sample `first` on.

    On a residual carrier they are those of `Sidebands`. With `ranges` the markers are timed for ranging.
    """

    def __init__(
        self,
        told: StationKnowledge,
        step_samples: int,
        first: int = 0,
        ramp_bw_hz: float = 0.0,
        *,
        ranges: bool = False,
    ) -> None:
        downlink, ground = told.downlink, told.ground
        self._told, self._delay_s = told, loop_delay_s(downlink)
        self._orders = tried_orders(ground.convolutional_order)
        self._decoder = FrameDecoder(downlink, self._orders)
        by_frames = downlink.mode == "telemetry" and times_by_frames(downlink, ground)
        self._times_frames = ranges and by_frames
        if by_frames:
            # These keys are then for the frames' timing, and the symbol loop has only to bring the frames.
            ground = replace(ground, symbol_loop_bw_hz=GroundSettings.symbol_loop_bw_hz, dttl_window=None)
        if downlink.residual_carrier:
            # What is left of the signal is at 0 Hz.
            ground = replace(ground, centre_hz=0.0, search_span_hz=1.0, carrier_loop_bw_hz=None)
        rate_hz = told.sample_rate_hz
        self._doubler = RateDoubler() if is_undersampled(downlink.symbol_rate_hz, rate_hz) else None
        if self._doubler:
            rate_hz, step_samples, first = 2 * rate_hz, 2 * step_samples, 2 * (first - DELAY_SAMPLES)
        self._demodulator = (
            SubcarrierDemodulator(told, step_samples, first)
            if downlink.subcarrier_cycles
            else BpskDemodulator(
                ground,
                downlink.symbol_rate_hz,
                rate_hz,
                step_samples,
                first,
                ramp_bw_hz,
                weakest_es_n0(downlink),
                gives_baseband=self._times_frames,
            )
        )
        self._barren_symbols = max(
            _BARREN_FRAMES * downlink.frame_symbols, _BARREN_S * downlink.symbol_rate_hz
        )
        self._sync = FrameSync(self._decoder)
        self._clock: SymbolClock | None = None
        self._timer: FrameTimer | None = None

    def process(self, samples: NDArray[np.complex64], history_symbols: int) -> Telemetry:
        """Take a step. The clock keeps `history_symbols` before any marker that is yet to be given."""
        if self._clock:
            self._clock.forget_before(self._sync.first_undecided - history_symbols)
        if self._timer:
            self._timer.clock.forget_before(self._sync.first_undecided - history_symbols)
        symbols = self._demodulator.process(self._doubler.process(samples) if self._doubler else samples)
        step = Telemetry() if symbols and symbols.clock is self._clock else self.finish()
        if symbols:
            self._clock = symbols.clock
            if self._times_frames:
                self._timer = self._timer or FrameTimer(self._told, self._orders, symbols)
                self._timer.take_symbols(symbols)
            frames = self._sync.push(symbols.soft)
            self._add(frames, symbols.clock, step)
            step.symbols, step.frame_lock = symbols, self._sync.locked
            if any(frame.decoded for frame in frames):
                self._demodulator.confirm()
            if self._sync.is_barren(self._barren_symbols):
                self._demodulator.restart()
        return step

    def finish(self) -> Telemetry:
        """End the present stream of symbols, and give its last frames."""
        last = Telemetry()
        if self._clock:
            self._add(self._sync.finish(), self._clock, last)
            if self._timer:
                self._timer.finish()
            self._sync, self._clock, self._timer = FrameSync(self._decoder), None, None
        return last

    def _add(self, frames: list[SyncedFrame], loop: SymbolClock, step: Telemetry) -> None:
        timer = self._timer
        for frame in frames:
            if frame.decoded is None:
                step.frame_errors += 1
                continue
            marker_s = loop.time_s(frame.symbol) - self._delay_s
            shift = timer.take_frame(frame.symbol, frame.decoded.data) if timer else None
            clock = timer.clock if timer else loop
            step.frames.append(TimedFrame(frame.decoded, frame.symbol, clock, marker_s, shift))
        if timer:
            timer.pass_on(self._sync.first_undecided)
