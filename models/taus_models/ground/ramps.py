"""The uplink's frequency against time, as a station logs it."""

from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, count, pairwise
from math import floor, inf
from typing import Any, NamedTuple, Self

from ..errors import InputError

_NAME = "the uplink timing's `ramps`"
#: Closed ranges, well beyond any real station's.
_ROW_LIMITS = {"time_s": (-1e12, 1e12), "offset_hz": (-1e9, 1e9), "rate_hz_s": (-1e9, 1e9)}
_PERIOD_LIMITS_S = (0.01, 1e12)
_REPEAT_LIMITS = (1, 1e12)


class Ramp(NamedTuple):
    """From `time_s` on, the uplink is `offset_hz` above its nominal carrier and rises by `rate_hz_s`."""

    time_s: float
    offset_hz: float
    rate_hz_s: float

    def offset_after(self, elapsed_s: float) -> float:
        """The offset in hertz, `elapsed_s` into the ramp."""
        return self.offset_hz + self.rate_hz_s * elapsed_s

    def cycles_after(self, elapsed_s: float) -> float:
        """The integral of that offset."""
        return self.offset_after(elapsed_s / 2) * elapsed_s


@dataclass(frozen=True)
class RampTable:
    """Ramps in order of time, each lasting until the next. The phase is continuous through them all.

    Times are those of sending, on the clock of `UplinkTiming.epoch_s`. Before the first row the carrier is
    nominal. With `period_s` the rows repeat, `repeats` times or for ever, and the carrier is then nominal
    again. Without it the last row holds for ever, and so must have no rate.
    """

    rows: tuple[Ramp, ...]
    period_s: float | None = None
    repeats: int | None = None

    def __post_init__(self) -> None:
        if not _is_list(self.rows) or not self.rows:
            raise InputError(f"{_NAME} has no list of `rows`: give one, or leave `ramps` out")
        rows = tuple(_row(row, number) for number, row in enumerate(self.rows, 1))
        object.__setattr__(self, "rows", rows)
        for number, (earlier, later) in enumerate(pairwise(rows), 2):
            if later.time_s <= earlier.time_s:
                raise InputError(f"{_NAME} has row {number} no later than the one before: sort them by time")
        if self.period_s is None:
            if self.repeats is not None:
                raise InputError(f"{_NAME} has `repeats` but no `period_s`: give both or neither")
            if rows[-1].rate_hz_s:
                raise InputError(f"{_NAME} ends on a ramp: add a row with a rate of 0 where that one stops")
            return
        object.__setattr__(self, "period_s", _number(self.period_s, "`period_s`", *_PERIOD_LIMITS_S))
        if rows[-1].time_s - rows[0].time_s >= self.period_s:
            raise InputError(f"{_NAME} has rows beyond its `period_s`: give the rows of one period")
        if self.repeats is not None:
            repeats = _number(self.repeats, "`repeats`", *_REPEAT_LIMITS)
            if repeats % 1:
                raise InputError(f"{_NAME} has `repeats` = {self.repeats!r}: give a whole number")
            object.__setattr__(self, "repeats", int(repeats))

    @classmethod
    def from_json(cls, values: object) -> Self:
        """The reverse of `to_json`. A bare list is taken for the rows."""
        if not isinstance(values, Mapping):
            values = {"rows": values}
        given: dict[str, Any] = {str(key).strip().lower(): value for key, value in values.items()}
        # A misspelt key that was passed over would make every range wrong.
        if unknown := given.keys() - {"rows", "period_s", "repeats"}:
            raise InputError(f"{_NAME} has the key `{min(unknown)}`: use `rows`, `period_s` and `repeats`")
        return cls(given.get("rows", ()), given.get("period_s"), given.get("repeats"))

    def to_json(self) -> dict[str, Any]:
        """Plain values for a recording's metadata."""
        return {"rows": [list(row) for row in self.rows], "period_s": self.period_s, "repeats": self.repeats}

    @property
    def reach_hz(self) -> float:
        """How far the uplink ever gets from its nominal carrier."""
        ends_hz = map(Ramp.offset_after, self.rows, self._lengths_s)
        return max(map(abs, [*ends_hz, *(row.offset_hz for row in self.rows)]))

    def offset_hz(self, time_s: float) -> float:
        """The frequency less the nominal carrier's."""
        _, index, elapsed_s = self._place(time_s)
        return 0.0 if index is None else self.rows[index].offset_after(elapsed_s)

    def cycles(self, time_s: float) -> float:
        """The cycles that the uplink has gained on its nominal carrier."""
        periods, index, elapsed_s = self._place(time_s)
        within = 0.0 if index is None else self._cycles[index] + self.rows[index].cycles_after(elapsed_s)
        return periods * self._cycles[-1] + within

    def between(self, start_s: float, end_s: float) -> Iterator[Ramp]:
        """The ramp in force at `start_s`, cut to begin there, and all that begin after it up to `end_s`."""
        periods, index, _ = self._place(start_s)
        yield Ramp(start_s, self.offset_hz(start_s), 0.0 if index is None else self.rows[index].rate_hz_s)
        for ramp in self._from(periods, 0 if index is None else index + 1):
            if ramp.time_s > end_s:
                return
            if ramp.time_s > start_s:
                yield ramp

    def _from(self, periods: int, index: int) -> Iterator[Ramp]:
        if self.period_s is None:
            yield from (self.rows[later] for later in range(index, len(self.rows)))
            return
        for period in count(periods):
            if period == self.repeats:
                yield Ramp(self.rows[0].time_s + period * self.period_s, 0.0, 0.0)
                return
            for row in self.rows[index if period == periods else 0 :]:
                yield row._replace(time_s=row.time_s + period * self.period_s)

    def _place(self, time_s: float) -> tuple[int, int | None, float]:
        """The whole periods that have passed, the row in force if any is, and for how long it has been."""
        elapsed_s, periods = time_s - self.rows[0].time_s, 0
        if elapsed_s < 0:
            return 0, None, 0.0
        if self.period_s:
            whole, elapsed_s = divmod(elapsed_s, self.period_s)
            periods = floor(whole)
            if periods >= (self.repeats or inf):
                return self.repeats or 0, None, 0.0
        index = bisect_right(self._starts_s, elapsed_s) - 1
        return periods, index, elapsed_s - self._starts_s[index]

    @cached_property
    def _starts_s(self) -> list[float]:
        return [row.time_s - self.rows[0].time_s for row in self.rows]

    @cached_property
    def _lengths_s(self) -> list[float]:
        edges_s = [*self._starts_s, self.period_s or self._starts_s[-1]]
        return [end_s - start_s for start_s, end_s in pairwise(edges_s)]

    @cached_property
    def _cycles(self) -> list[float]:
        """Those gained by each row's start, and by the period's end."""
        return list(accumulate(map(Ramp.cycles_after, self.rows, self._lengths_s), initial=0.0))


def _is_list(values: object) -> bool:
    return isinstance(values, Sequence) and not isinstance(values, str)


def _row(values: Any, number: int) -> Ramp:
    if not _is_list(values) or len(values) != len(_ROW_LIMITS):
        raise InputError(f"{_NAME} has {values!r:.60} as row {number}: give [{', '.join(_ROW_LIMITS)}]")
    cells = zip(values, _ROW_LIMITS.items(), strict=True)
    return Ramp(*(_number(value, f"row {number}'s {key}", *limits) for value, (key, limits) in cells))


def _number(value: object, label: str, low: float, high: float) -> float:
    try:
        number = float(str(value))
    except ValueError:
        number = inf
    if not low <= number <= high:
        raise InputError(f"{_NAME} has {label} = {value!r:.60}: give a plain number from {low:g} to {high:g}")
    return number
