"""Keeps the most promising runs of soft symbols, and finds their markers under every code."""

from dataclasses import dataclass, replace
from math import sqrt

import numpy as np
from numpy.typing import NDArray

from ...scenario.framing import BLOCK_CODES
from ...scenario.told import DownlinkFormat
from ..decoding.frames import FrameDecoder, long_marker_pattern
from ..decoding.sync import marker_edges
from ..decoding.viterbi import ALL_ORDERS, Order
from ..demodulation.bpsk import Symbols
from ..demodulation.clock import SymbolClock

#: Eight of the longest Reed-Solomon blocks under the convolutional code.
_RUN_SYMBOLS = 1 << 18
_KEPT_RUNS = 4
#: Among runs with this many markers, the cleanest is best.
_AMPLE_MARKERS = 4
_MAX_ES_N0 = 1e6


@dataclass(frozen=True)
class LineCode:
    """All that shapes the marker. `order` is None without the convolutional code."""

    order: Order | None
    nrz_m: bool

    def applied(self, downlink: DownlinkFormat, reed_solomon: bool = False) -> DownlinkFormat:
        """`downlink` under this code."""
        coded = replace(downlink, precoding="nrz-m" if self.nrz_m else "none")
        if self.order:
            return replace(coded, coding="concatenated" if reed_solomon else "convolutional")
        return replace(coded, coding="rs" if reed_solomon else "none")

    def decoder(self, downlink: DownlinkFormat) -> FrameDecoder:
        """For a `downlink` that is under this code."""
        return FrameDecoder(downlink, (self.order or "ccsds",))


LINE_CODES = [LineCode(order, nrz_m) for order in (None, *ALL_ORDERS) for nrz_m in (False, True)]
_LONG_PATTERNS = {code.marker: long_marker_pattern(code.marker) for code in BLOCK_CODES.values()}


@dataclass(frozen=True)
class Run:
    """Unbroken symbols, and where they have each line code's marker and each turbo or LDPC marker."""

    soft: NDArray[np.float32]
    markers: dict[LineCode, NDArray[np.int64]]
    long_markers: dict[bytes, NDArray[np.int64]]
    es_n0: float

    @property
    def promise(self) -> tuple[int, float]:
        most = max(map(len, [*self.markers.values(), *self.long_markers.values()]))
        return min(most, _AMPLE_MARKERS), self.es_n0


def es_n0_from_moments(second: float, fourth: float, quadrature: float) -> float:
    """Es/N0 from the means of the symbols' I², I⁴ and Q². Distortion counts as noise.

    Under 0 dB, where turbo codes work, the fourth power tells little, and Q shows the noise better.
    """
    if second < 3 * quadrature:
        return max(second - quadrature, 0.0) / (2 * quadrature)
    signal = sqrt(max(3 * second**2 - fourth, 0.0) / 2)
    return signal / max(2 * (second - signal), signal / _MAX_ES_N0) if signal else 0.0


class RunStore:
    """Its memory is bounded, however long the recording."""

    def __init__(self, downlink: DownlinkFormat) -> None:
        brief = replace(downlink, frame_bytes=1)
        self._patterns = {code: code.decoder(code.applied(brief)).patterns[0] for code in LINE_CODES}
        self._run_symbols = max(_RUN_SYMBOLS, 3 * downlink.frame_symbols)
        self._clock: SymbolClock | None = None
        self._pieces: list[Symbols] = []
        self._count = 0
        self._runs: list[Run] = []

    def add(self, symbols: Symbols) -> None:
        """Take the demodulator's next symbols."""
        if symbols.clock is not self._clock or self._count >= self._run_symbols:
            self._close()
        self._clock = symbols.clock
        if len(symbols.soft):
            self._pieces.append(symbols)
            self._count += len(symbols.soft)

    def runs(self) -> list[Run]:
        """Those that were kept, the best first."""
        self._close()
        return self._runs

    def _close(self) -> None:
        if not self._pieces:
            return
        soft = np.concatenate([piece.soft for piece in self._pieces])
        quadrature = np.square(np.concatenate([piece.points.imag for piece in self._pieces]), dtype=float)
        self._pieces, self._count = [], 0
        markers = {code: marker_edges(soft, pattern).copy() for code, pattern in self._patterns.items()}
        long = {marker: marker_edges(soft, pattern).copy() for marker, pattern in _LONG_PATTERNS.items()}
        squares = np.square(soft, dtype=float)
        es_n0 = es_n0_from_moments(squares.mean(), np.square(squares).mean(), quadrature.mean())
        run = Run(soft, markers, long, es_n0)
        self._runs = sorted([*self._runs, run], key=lambda each: each.promise, reverse=True)[:_KEPT_RUNS]
