"""The history of the symbol clock: when each symbol's edge arrived."""

from bisect import bisect_right
from fractions import Fraction
from math import inf
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

#: While frames decode, an edge is off by well under half a symbol. This is the σ that covers that.
_PULL_IN_SYMBOLS = 1 / 8


class Clock(Protocol):
    """What ranging asks of the symbols' times. `SymbolClock` says what each answer means."""

    bandwidth_hz: float
    #: The times of the symbols before this one will not change.
    final_before: float

    def settled_at(self, symbol: float) -> bool: ...
    def jitter_s(self, symbol: float) -> float: ...
    def marker_error_s(self, symbol: int) -> float: ...
    def pull_in_error_s(self, symbol: int) -> float: ...
    def time_s(self, symbol: float) -> float: ...
    def exact_time_s(self, symbol: int, offset_symbols: float) -> Fraction: ...


class SymbolClock:
    """One unbroken stretch of tracking. Symbols count from its start, and may have a fraction.

    `bandwidth_hz` is that at which the loop has settled, or is about to.
    """

    def __init__(self, sample_rate_hz: float, first_knot: NDArray[Any], bandwidth_hz: float) -> None:
        self.bandwidth_hz, self.final_before = bandwidth_hz, inf
        self._sample_rate_hz = Fraction(sample_rate_hz)
        # Each piece begins with the last knot of the one before, so any symbol lies inside one piece.
        self._pieces = [first_knot]
        self._starts = [int(first_knot["symbol"][0])]
        self._settled_from: list[int | None] = [None]
        self._jitters = [inf]

    def extend(self, knots: NDArray[Any], settled_from: int | None, jitter: float) -> None:
        """Add `tracker.KNOT`s, the symbol since which the loop is settled, and its `dttl.jitter`."""
        if len(knots):
            piece = np.empty(len(knots) + 1, knots.dtype)
            piece[0], piece[1:] = self._pieces[-1][-1], knots
            self._pieces.append(piece)
            self._starts.append(int(piece["symbol"][0]))
            self._settled_from.append(settled_from)
            self._jitters.append(jitter)

    def forget_before(self, symbol: float) -> None:
        count = max(self._piece_of(symbol), 0)
        del self._pieces[:count], self._starts[:count], self._settled_from[:count], self._jitters[:count]

    def settled_at(self, symbol: float) -> bool:
        """Whether the time of `symbol` is known, and fit for a range."""
        index = self._piece_of(symbol)
        since = self._settled_from[index] if index >= 0 else None
        return since is not None and since <= symbol

    def jitter_s(self, symbol: float) -> float:
        """The loop's own estimate of its error there. It is good to some 20 %."""
        return self._jitters[max(self._piece_of(symbol), 0)] / float(self._sample_rate_hz)

    def marker_error_s(self, symbol: int) -> float:
        """The standard deviation of a good frame's marker, whether the loop was settled there or not."""
        if self.settled_at(symbol):
            return self.jitter_s(symbol)
        index = self._piece_of(symbol)
        jitter = max(self._jitters[index - 1 : index + 1]) if index > 0 else inf
        return min(jitter / float(self._sample_rate_hz), self.pull_in_error_s(symbol))

    def pull_in_error_s(self, symbol: int) -> float:
        """The standard deviation of a good frame's marker, whatever the loop makes of its own error."""
        return _PULL_IN_SYMBOLS * (self.time_s(symbol + 1) - self.time_s(symbol))

    def time_s(self, symbol: float) -> float:
        return sum(self._samples(int(symbol), symbol % 1)) / float(self._sample_rate_hz)

    def exact_time_s(self, symbol: int, offset_symbols: float) -> Fraction:
        """The time `offset_symbols` after the edge of `symbol`, with no precision lost to a long pass."""
        whole, rest = self._samples(symbol, offset_symbols)
        return (whole + Fraction(rest)) / self._sample_rate_hz

    def latest_edges(self) -> NDArray[np.float64]:
        """In samples, the edges of the symbols that were added last, and the edge that ends them."""
        piece = self._pieces[-1]
        symbols = np.arange(piece["symbol"][0], piece["symbol"][-1] + 1)
        return np.interp(symbols, piece["symbol"], piece["whole"] + piece["fraction"])

    def _piece_of(self, symbol: float) -> int:
        return bisect_right(self._starts, symbol) - 1

    def _samples(self, symbol: int, offset: float) -> tuple[int, float]:
        piece = self._pieces[max(self._piece_of(symbol + offset), 0)]
        index = min(max(int(piece["symbol"].searchsorted(symbol + offset)), 1), len(piece) - 1)
        (early, early_whole, early_rest), (late, late_whole, late_rest) = piece[[index - 1, index]].tolist()
        period = (late_whole - early_whole + late_rest - early_rest) / max(late - early, 1)
        return early_whole, early_rest + (symbol - early + offset) * period
