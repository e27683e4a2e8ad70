"""Telemetry ranging: a range from a measurement and the symbol clock.

Equation 3, T_R = T_f − η·T_sd, is read straight off the clock's history, as the time η symbols before the
marker. T_sd is thus the period as received over that very interval, and neither the noise of a rate
estimate nor acceleration enters.
"""

from fractions import Fraction
from math import inf

from ...ranging.codes import PERIOD_CHIPS
from ...ranging.field import CODE_PHASE_FRACTION_BITS, ETA_FRACTION_BITS, Kind
from ...scenario.told import DownlinkFormat
from ..demodulation.clock import Clock
from ..results import Range, RangeKind
from ..timing import UplinkTiming
from .light_time import LightTime
from .markers import COUNTER_MODULUS

#: History is kept for this deferral at least, in case the station was not told of it.
_MIN_HISTORY_FRAMES = 256


class TelemetryRanger:
    """It must `follow` every good frame, in order."""

    def __init__(self, downlink: DownlinkFormat, timing: UplinkTiming) -> None:
        self._frame_symbols = downlink.frame_symbols
        # The delay is counted in symbols, because the same oscillator times both.
        self._delay_symbols = timing.delay_s * downlink.symbol_rate_hz
        self._light_time = LightTime(timing)
        self._history_frames = max(downlink.defer_frames, _MIN_HISTORY_FRAMES)
        self._clock: Clock | None = None
        self._last_symbol = self._last_count = 0
        self._unbroken_from = -inf

    @property
    def history_symbols(self) -> int:
        """How far before a marker its measurement may lie."""
        return (self._history_frames + 2) * self._frame_symbols

    def keep(self, frames: int) -> None:
        """A measurement may be this old when it comes."""
        self._history_frames = max(self._history_frames, frames)

    def follow(self, count: int, symbol: int, clock: Clock) -> None:
        """Take the frame whose marker edge is at `symbol`.

        Counting symbols back is right only between frames whose places agree with their counters.
        """
        frames, slip = divmod(symbol - self._last_symbol, self._frame_symbols)
        if clock is not self._clock:
            self._unbroken_from = -inf
        elif slip or (self._last_count + frames - count) % COUNTER_MODULUS:
            self._unbroken_from = symbol
        self._clock, self._last_symbol, self._last_count = clock, symbol, count

    def measure(self, measured: Kind, value: int, age: int) -> Range | None:
        """The range in a measurement against the marker `age` frames before the last, if it can be timed.

        Its σ is so far the symbol loop's alone.
        """
        assert self._clock
        clock, symbol = self._clock, self._last_symbol
        kind: RangeKind
        if measured == Kind.ETA:
            kind, eta, code_phase = "eta", value / (1 << ETA_FRACTION_BITS), Fraction(0)
        elif measured == Kind.CODE_PHASE:
            kind, eta, code_phase = "code-phase", 0.0, Fraction(value, 1 << CODE_PHASE_FRACTION_BITS)
        else:
            return None
        self.keep(age)
        marker = symbol - age * self._frame_symbols
        offset = -eta - self._delay_symbols
        possible = eta <= self._frame_symbols + 1 and code_phase < PERIOD_CHIPS + 1
        if not possible or marker + offset < self._unbroken_from or not clock.settled_at(marker + offset):
            return None
        arrival_s = clock.exact_time_s(marker, offset)
        reported_s = clock.time_s(symbol + self._frame_symbols)
        light_time_s, sigma_ns = (
            self._light_time.of(arrival_s, code_phase),
            clock.jitter_s(marker + offset) * 1e9,
        )
        return Range(
            float(arrival_s), light_time_s, kind, reported_s, sigma_ns=sigma_ns, loop_bw_hz=clock.bandwidth_hz
        )
