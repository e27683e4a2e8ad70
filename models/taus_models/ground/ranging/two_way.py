"""A coherent downlink follows the uplink only while the transponder holds the carrier."""

from collections import deque
from dataclasses import replace
from math import inf

from ..results import Doppler


def ends_s(count: Doppler) -> tuple[float, float]:
    return count.receive_time_s - count.interval_s / 2, count.receive_time_s + count.interval_s / 2


class TwoWay:
    """Holds each count for `notice_s`, which is how long it takes to learn of a lost carrier."""

    def __init__(self, interval_s: float, notice_s: float) -> None:
        self._interval_s, self._notice_s = interval_s, notice_s
        self._held: deque[Doppler] = deque()
        #: The stretches in which the downlink may not have followed the uplink.
        self._unlocked: deque[tuple[float, float]] = deque([(-inf, 0.0)])

    def take(self, counts: list[Doppler], locked: bool, now_s: float) -> None:
        """Take a step's counts, and whether the transponder holds the carrier."""
        self._held += counts
        if not locked:
            start_s = now_s - self._notice_s
            if self._unlocked[-1][1] >= start_s:
                start_s = self._unlocked.pop()[0]
            self._unlocked.append((start_s, now_s))

    def release(self, now_s: float = inf) -> list[Doppler]:
        """The counts whose time is up, without a range rate where they may be one-way."""
        released = []
        while self._held and ends_s(self._held[0])[1] + self._notice_s <= now_s:
            count = self._held.popleft()
            start_s, end_s = ends_s(count)
            is_one_way = any(first_s < end_s and start_s < last_s for first_s, last_s in self._unlocked)
            released.append(replace(count, range_rate_m_s=None) if is_one_way else count)
        oldest_s = ends_s(self._held[0])[0] if self._held else now_s - 2 * self._interval_s
        while len(self._unlocked) > 1 and self._unlocked[0][1] < oldest_s:
            self._unlocked.popleft()
        return released
