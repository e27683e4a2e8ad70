"""Frame synchronization on soft symbols, with a flywheel.

The marker is sought before decoding, so one search settles the polarity, the pairing of the convolutional
code's symbols and their order. When a frame fails where it was due, the stretch round it is searched
again, so that a slip costs one frame. Under a turbo or LDPC code it may also cost the next.
"""

from dataclasses import dataclass
from math import sqrt

import numpy as np
from numba import njit
from numpy.typing import NDArray

from .frames import Decoded, FrameDecoder, MarkerPattern

#: Lock is dropped after this many frames in a row that neither decode nor have their marker.
FLYWHEEL_FRAMES = 4

# Correlations with the marker, in standard deviations of what random symbols give.
_SEARCH_SIGMAS = 4.4
_EXPECTED_SIGMAS = 3.6
#: A frame can be good although this many symbols were lost at its end.
_SLACK_SYMBOLS = 64
#: A frame that is no further than this from where it was due has slipped.
_SLIP_SYMBOLS = 4
#: A longer marker may be one half and its inverse, so each half must give its share of the correlation.
_PLAIN_MARKER_SYMBOLS, _LEAST_SHARE = 64, 0.25
#: A preamble is judged on this many symbols, and must correlate so well with its pattern.
_PREAMBLE_SYMBOLS, _PREAMBLE_MATCH = 128, 0.7


@dataclass(frozen=True)
class SyncedFrame:
    """A frame that was due or found with its marker edge at `symbol`. `decoded` is None if it is bad."""

    symbol: int
    decoded: Decoded | None


class FrameSync:
    """For one unbroken stream of symbols, which it numbers from 0."""

    def __init__(self, decoder: FrameDecoder) -> None:
        self._decoder = decoder
        self._soft = np.zeros(0, np.float32)
        self._first = 0
        self._searched_to = 0
        self._due: int | None = None
        self._failed: int | None = None
        self._pattern = decoder.patterns[0]
        self._misses = 0
        self._last_seen = self._last_idle = 0
        self._final_symbol: int | None = None

    @property
    def locked(self) -> bool:
        return self._due is not None

    @property
    def first_undecided(self) -> int:
        """No frame that is yet to be given starts before this symbol."""
        return self._searched_to

    @property
    def _end(self) -> int:
        return self._first + len(self._soft)

    def is_barren(self, symbols: float) -> bool:
        """Whether `symbols` have come with no marker or preamble. A frame that has begun is waited for."""
        overdue = self._end - max(self._last_seen, self._last_idle) - symbols
        if not 0 < overdue <= 2 * self._decoder.frame_symbols:
            return overdue > 0
        unread = self._soft[self._searched_to - self._first :]
        return not any(len(marker_edges(unread, pattern)) for pattern in self._decoder.patterns)

    def push(self, soft: NDArray[np.float32]) -> list[SyncedFrame]:
        """Take the next symbols."""
        self._soft = np.concatenate([self._soft[self._searched_to - self._first :], soft])
        self._first = self._searched_to
        frames: list[SyncedFrame] = []
        while self._follow(self._due, frames) if self._due is not None else self._hunt(frames):
            pass
        if not self.locked and _is_preamble(self._soft[-_PREAMBLE_SYMBOLS:]):
            self._last_idle = self._end
        return frames

    def finish(self) -> list[SyncedFrame]:
        """End the stream. A frame that is cut short is no error."""
        self._final_symbol = self._end
        frames = self.push(np.zeros(self._decoder.frame_symbols + self._decoder.tail_symbols, np.float32))
        whole_until = self._final_symbol - self._decoder.frame_symbols
        return [frame for frame in frames if frame.decoded or frame.symbol <= whole_until]

    def _readable_until(self) -> int:
        return self._end - self._decoder.frame_symbols - self._decoder.tail_symbols

    def _hunt(self, frames: list[SyncedFrame]) -> bool:
        found = self._search(self._readable_until() + 1)
        if found:
            frames.append(found)
        return found is not None

    def _follow(self, due: int, frames: list[SyncedFrame]) -> bool:
        length = self._decoder.frame_symbols
        if due > self._readable_until():
            return False
        if due != self._failed and (decoded := self._decode(due, self._pattern)):
            frames.append(self._lock(due, self._pattern, decoded))
            return True
        self._failed = due  # a frame's time passes before the search, and it is not decoded again meanwhile
        if due + length > self._readable_until():
            return False
        marked = self._has_marker(due, self._pattern)
        found = self._search(due + length - _SLACK_SYMBOLS, skip=due)
        if not found or found.symbol > due + length // 2:
            frames.append(SyncedFrame(due, None))
        if found:
            frames.append(found)
        else:
            self._misses = 0 if marked else self._misses + 1
            self._last_seen = due if marked else self._last_seen
            self._due = due + length if self._misses < FLYWHEEL_FRAMES else None
        return True

    def _search(self, end: int, skip: int | None = None) -> SyncedFrame | None:
        """Lock to the first frame that starts before `end`."""
        start = self._searched_to
        if end <= start:
            return None
        candidates = [
            (start + int(place), pattern)
            for pattern in self._decoder.patterns
            for place in marker_edges(
                self._slice(start, end - start + pattern.offset + len(pattern.symbols) - 1), pattern
            )
        ]
        for symbol, pattern in sorted(candidates, key=lambda candidate: candidate[0]):
            if symbol == skip:
                continue
            decoded = self._decode(symbol, pattern)
            # Two markers give lock even if the frame between them is bad, so that errors are counted.
            following = symbol + self._decoder.frame_symbols
            if decoded or (not self.locked and self._finds_marker(following, pattern)):
                return self._lock(symbol, pattern, None if self._slipped_near(symbol) else decoded)
        self._searched_to = end
        return None

    def _slipped_near(self, symbol: int) -> bool:
        """Whether this is the first frame after a slip, which may lie between its edge and its codeword."""
        if not self._decoder.hides_slips or self._due is None:
            return False
        return 0 < abs(symbol - self._due) <= _SLIP_SYMBOLS

    def _lock(self, symbol: int, pattern: MarkerPattern, decoded: Decoded | None) -> SyncedFrame:
        self._due = symbol + self._decoder.frame_symbols
        self._searched_to = self._due - _SLACK_SYMBOLS
        self._pattern, self._misses, self._last_seen = pattern, 0, symbol
        return SyncedFrame(symbol, decoded)

    def _decode(self, symbol: int, pattern: MarkerPattern) -> Decoded | None:
        decoder = self._decoder
        if not decoder.has_crc and not self._is_framed(symbol, pattern):
            return None
        if decoder.hides_slips and self._marker_is_elsewhere(symbol, pattern):
            return None
        return decoder.decode(
            self._slice(symbol, decoder.frame_symbols + decoder.tail_symbols), pattern.order
        )

    def _marker_is_elsewhere(self, symbol: int, pattern: MarkerPattern) -> bool:
        """Whether a frame that is due at `symbol` has its marker only near there."""
        if self._has_marker(symbol, pattern):
            return False
        near = self._slice(symbol - _SLACK_SYMBOLS, 2 * _SLACK_SYMBOLS + len(pattern.symbols))
        return len(marker_edges(near, pattern)) > 0

    def _is_framed(self, symbol: int, pattern: MarkerPattern) -> bool:
        """Whether the markers vouch for a frame that has no CRC.

        Reed-Solomon needs its own marker, since it also accepts a codeword that is shifted or inverted.
        """
        following = symbol + self._decoder.frame_symbols
        if not self._has_marker(symbol, pattern):
            return False
        if self._decoder.has_check:
            return True
        if symbol != self._due:
            return self._finds_marker(following, pattern)
        is_last = (
            self._final_symbol is not None
            and 0 <= self._final_symbol - following < self._decoder.tail_symbols
        )
        return is_last or self._has_marker(following, pattern)

    def _has_marker(self, symbol: int, pattern: MarkerPattern) -> bool:
        """Whether a marker that is expected at `symbol` is there."""
        soft = self._slice(symbol + pattern.offset, len(pattern.symbols))
        return len(_matches(soft, pattern.symbols, _EXPECTED_SIGMAS)) > 0

    def _finds_marker(self, symbol: int, pattern: MarkerPattern) -> bool:
        """Whether the search would find one there. It asks more, and does not take half a marker for one."""
        return len(marker_edges(self._slice(symbol, pattern.offset + len(pattern.symbols)), pattern)) > 0

    def _slice(self, symbol: int, count: int) -> NDArray[np.float32]:
        return self._soft[symbol - self._first :][:count]


def marker_edges(soft: NDArray[np.float32], pattern: MarkerPattern) -> NDArray[np.int64]:
    """The symbols of `soft` at which a marker seems to begin."""
    places = _matches(soft[pattern.offset :], pattern.symbols, _SEARCH_SIGMAS)
    length = len(pattern.symbols)
    if length <= _PLAIN_MARKER_SYMBOLS:
        return places
    products = soft[places[:, None] + np.arange(length)] * pattern.symbols
    share = products[:, : length // 2].sum(axis=1) / products.sum(axis=1)
    return places[np.minimum(share, 1 - share) > _LEAST_SHARE]


def _is_preamble(soft: NDArray[np.float32]) -> bool:
    """Whether the symbols run 0101, or 0011 as those bits do under the convolutional code."""
    if len(soft) < _PREAMBLE_SYMBOLS:
        return False
    sums = np.sign(soft).reshape(-1, 4).sum(axis=0)
    alternating, paired = abs(sums[0] - sums[1] + sums[2] - sums[3]), abs(sums[:2] - sums[2:]).sum()
    return bool(max(alternating, paired) > _PREAMBLE_MATCH * len(soft))


@njit(cache=True, nogil=True, fastmath=True)
def _matches(soft: NDArray[np.float32], pattern: NDArray[np.float32], sigmas: float) -> NDArray[np.int64]:
    """Where `pattern` starts in `soft`, in either polarity and at any level."""
    places = np.empty(max(len(soft) - len(pattern) + 1, 0), np.int64)
    count = 0
    for place in range(len(places)):
        here = soft[place : place + len(pattern)]
        correlation = energy = np.float32(0)
        for k in range(len(pattern)):
            correlation += here[k] * pattern[k]
            energy += here[k] * here[k]
        if abs(correlation) > sigmas * sqrt(energy):
            places[count] = place
            count += 1
    return places[:count]
