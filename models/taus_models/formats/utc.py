"""Dates and times as text. astropy does the arithmetic, with the tables that it ships and no download."""

import re
import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta

from taus_models.errors import InputError

__all__ = ["TIME_SCALES", "add_seconds", "offline", "parse_utc", "seconds_since"]

#: For each name of a time scale, astropy's scale and the seconds to add to reach it. A1 is GMAT's default.
TIME_SCALES = {name: (name, 0.0) for name in ("utc", "tai", "tt", "tdb", "tcb", "tcg", "ut1")} | {
    "gps": ("tai", 19.0),
    "a1": ("tai", -0.0343817),
    "tdt": ("tt", 0.0),
}

_MONTHS = "january february march april may june july august september october november december".split()
_MONTH_OF_NAME = {"sept": 9} | {
    name: number for number, month in enumerate(_MONTHS, 1) for name in (month, month[:3])
}
_YEAR, _DAY, _GAP = r"(?P<year>\d{4})", r"(?P<day>\d\d?)", r"(?:[-/]|\.?,?\s+|\.)"
_NAME = f"(?P<month>{'|'.join(_MONTH_OF_NAME)})"
_WEEKDAY = r"(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?,?\s+)?"
_FRACTION = r"(?:[.,](?P<fraction>\d*))?"
_CLOCK = rf"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d){_FRACTION})?(?:\s*(?P<half>[AP])M)?"
_BASIC_CLOCK = rf"(?P<hour>\d\d)(?:(?P<minute>\d\d)(?:(?P<second>\d\d){_FRACTION})?)?"
_ZONE = r"\s*(?:Z|UTCG?|GMT|(?:UTC|GMT)?(?P<zone>[-+]\d\d(?::?\d\d)?))?"
_DATES = (
    rf"{_YEAR}[-/.](?:(?P<month>\d\d?)[-/.]{_DAY}|(?P<ordinal>\d{{3}}))",  # 2026-03-01, 2026-060
    rf"{_YEAR}(?:(?P<month>\d\d)(?P<day>\d\d)|(?P<ordinal>\d{{3}}))",  # 20260301, 2026060
    rf"(?:A\.D\.\s*)?{_YEAR}{_GAP}{_NAME}{_GAP}{_DAY}",  # Horizons and SPICE: 2026-Mar-01
    rf"{_WEEKDAY}{_DAY}{_GAP}?{_NAME}{_GAP}?{_YEAR}",  # GMAT and STK: 1 Mar 2026
    rf"{_WEEKDAY}{_NAME}{_GAP}{_DAY}{_GAP}{_YEAR}",  # March 1, 2026
)
_EPOCHS = [
    re.compile(form, re.IGNORECASE | re.ASCII)
    for form in (
        *(rf"{date}(?:(?:[T_]|,?\s+){_CLOCK})?{_ZONE}" for date in _DATES),
        *(rf"{date}(?:[T_]|\s+(?=\d{{6}})){_BASIC_CLOCK}{_ZONE}" for date in _DATES[:2]),
        rf"{_WEEKDAY}{_NAME}\s+{_DAY}\s+{_CLOCK}{_ZONE}\s{_YEAR}",  # date(1): Sun Mar 1 10:00:00 UTC 2026
    )
]
_YEARS = range(1960, 2200)
_LEAP_SECOND = 60
_NOON = 12


def parse_utc(text: str, where: str) -> str:
    """A time with the year first, or with the month's name, as plain ISO 8601. `where` starts a refusal."""
    found = next(filter(None, (form.fullmatch(text.strip()) for form in _EPOCHS)), None)
    if not found:
        raise InputError(
            f"{where}: {text[:40]!r} is not a time with the year first, like 2026-01-31T12:00:00, "
            "or with the month's name, like 31 Jan 2026 12:00:00"
        )
    match = defaultdict(str, found.groupdict(""))
    month = _MONTH_OF_NAME.get(match["month"].lower()) or int(match["month"] or 0)
    year, day, ordinal, hour, minute, second = (
        int(match[name] or 0) for name in ("year", "day", "ordinal", "hour", "minute", "second")
    )
    if match["half"]:
        hour = hour % _NOON + _NOON * (match["half"] in "Pp") if 0 < hour <= _NOON else -1
    try:
        date = (
            datetime(year, 1, 1) + timedelta(ordinal - 1) if match["ordinal"] else datetime(year, month, day)
        )
        moment = date.replace(hour=hour, minute=minute)
        if match["zone"]:
            moment = datetime.fromisoformat(moment.isoformat() + match["zone"]).astimezone(UTC)
        leap = second == _LEAP_SECOND and (moment.hour, moment.minute) == (23, 59)
        valid = date.year == year and year in _YEARS and (second < _LEAP_SECOND or leap)
    except (ValueError, OverflowError):
        valid = False
    if not valid:
        raise InputError(f"{where}: {text!r} is no date and time from {_YEARS[0]} to {_YEARS[-1]}")
    return f"{moment:%Y-%m-%dT%H:%M}:{second:02}" + (f".{match['fraction']}" if match["fraction"] else "")


@contextmanager
def offline() -> Iterator[None]:
    """Keeps astropy to the Earth orientation and leap seconds that it ships, held at their last values."""
    from astropy.utils import iers
    from astropy.utils.exceptions import AstropyWarning
    from erfa import ErfaWarning

    with (
        iers.conf.set_temp("auto_download", False),
        iers.conf.set_temp("auto_max_age", None),
        iers.conf.set_temp("iers_degraded_accuracy", "ignore"),
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("ignore", AstropyWarning)
        warnings.simplefilter("ignore", ErfaWarning)
        yield


def add_seconds(start: str, seconds: Sequence[float], scale: str = "utc") -> list[str]:
    """The UTC of each of `seconds` after `start` (in the time scale `scale`), to the nanosecond."""
    from astropy.time import Time, TimeDelta

    if not len(seconds):
        return []
    scale, behind_s = TIME_SCALES[scale]
    with offline():
        later = Time(start, scale=scale, precision=9).tai + TimeDelta(seconds, format="sec")
        if behind_s:
            later += TimeDelta(behind_s, format="sec")
        return list(map(str, later.utc.isot))


def seconds_since(start_utc: str, epochs: Sequence[str], scale: str = "utc") -> list[float]:
    """Seconds from `start_utc` to each of `epochs`, which are in the time scale `scale`."""
    from astropy.time import Time

    scale, behind_s = TIME_SCALES[scale]
    with offline():
        elapsed = Time(list(epochs), scale=scale).tai - Time(start_utc, scale="utc").tai
    return (elapsed.sec + behind_s).tolist()
