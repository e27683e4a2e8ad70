"""The symbols' times as decoded frames give them, in the form in which ranging asks a symbol loop."""

from fractions import Fraction
from math import inf

from ..demodulation.clock import SymbolClock
from .baseband import Baseband
from .track import Estimate, Track


class FrameClock:
    """A `Clock` for one unbroken stretch of `rough`, the symbol loop's clock, which is `delay_s` late.

    A symbol's time is final once `final_before` has passed it. Until then only `time_s` may be asked.
    """

    def __init__(self, rough: SymbolClock, delay_s: float, baseband: Baseband, bandwidth_hz: float) -> None:
        self._rough, self._delay_s, self._baseband = rough, delay_s, baseband
        self.bandwidth_hz = bandwidth_hz
        self.tracks: list[Track] = []
        self.final_before = -inf

    def forget_before(self, symbol: float) -> None:
        while len(self.tracks) > 1 and self.tracks[1].trusted[0] < symbol:
            del self.tracks[0]
        if self.tracks:
            self.tracks[0].forget_before(symbol)

    def settled_at(self, symbol: float) -> bool:
        return self._find(symbol) is not None

    def jitter_s(self, symbol: float) -> float:
        found = self._find(symbol)
        return found[1].jitter / self._baseband.rate_hz if found else inf

    def marker_error_s(self, symbol: int) -> float:
        return min(self.jitter_s(symbol), self.pull_in_error_s(symbol))

    def pull_in_error_s(self, symbol: int) -> float:
        return self._rough.pull_in_error_s(symbol)

    def time_s(self, symbol: float) -> float:
        if symbol < self.final_before and self.settled_at(symbol):
            return float(self.exact_time_s(int(symbol), symbol % 1))
        return self._rough.time_s(symbol) - self._delay_s

    def exact_time_s(self, symbol: int, offset_symbols: float) -> Fraction:
        found = self._find(symbol + offset_symbols)
        assert found
        return self._baseband.time_s(found[0].time(found[1], symbol, offset_symbols))

    def _find(self, symbol: float) -> tuple[Track, Estimate] | None:
        for track in reversed(self.tracks):
            if estimate := track.estimate(symbol):
                return track, estimate
        return None
