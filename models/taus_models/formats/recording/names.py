"""What recorders put in the names of their files."""

import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from ...errors import InputError
from ..utc import parse_utc

_DATE_TIME = r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)_(?P<hour>\d\d)(?P<minute>\d\d)(?P<second>\d\d)"
_FREQUENCY = r"(?P<frequency>\d{1,12}(?:\.\d{1,9})?)(?P<unit>[kM]?)Hz"
#: A pattern with the groups of a date gives a time in UTC. The others' recorders write local time.
_PATTERNS = (
    # gqrx_20260301_100000_437000000_48000_fc.raw
    rf"gqrx_{_DATE_TIME}_(?P<frequency>\d{{1,12}})_(?P<rate>\d{{1,12}})_(?P<type>fc)",
    # SatDump: 2026-03-01_10-00-00_48000SPS_437000000Hz.cs16
    r"(?P<year>\d{4})-(?P<month>\d\d)-(?P<day>\d\d)_(?P<hour>\d\d)-(?P<minute>\d\d)-(?P<second>\d\d)"
    rf"(?:-(?P<fraction>\d{{3}}))?_(?P<rate>\d{{1,12}})SPS_{_FREQUENCY}"
    r"(?:\.(?P<type>cf32|cs32|cs16|cs8|cu8)$)?",
    # SDR#, HDSDR and SDRuno: SDRSharp_20260301_100000Z_437000000Hz_IQ.wav
    rf"_{_DATE_TIME}Z_{_FREQUENCY}",
    # SDRconnect_IQ_20260301_110000_437000000HZ.wav
    rf"_\d{{8}}_\d{{6}}_{_FREQUENCY}",
    # SDR++: baseband_437000000Hz_11-00-00_01-03-2026.wav
    rf"baseband_{_FREQUENCY}_\d\d-\d\d-\d\d_",
    # SDR Console: 01-Mar-2026 110000.000 437.000MHz.wav
    rf"\d\d-[a-z]{{3}}-\d{{4}} \d{{6}}\.\d{{3}} {_FREQUENCY}",
)
#: Demodulated audio is named by the frequency on the dial, which is not that of its 0 Hz.
_AUDIO = re.compile(r"Hz_AF\b", re.IGNORECASE)
_EXPONENTS = {"": 0, "k": 3, "m": 6}


@dataclass(frozen=True)
class Label:
    """What a name or a header tells. `step_hz` is the last digit of its frequency."""

    start_utc: str | None = None
    frequency_hz: float | None = None
    step_hz: float = 1.0
    sample_rate_hz: float | None = None
    datatype: str | None = None


def read_name(path: Path) -> Label:
    """An empty label unless the name is of a known recorder's form."""
    matches = (re.search(pattern, path.name, re.IGNORECASE | re.ASCII) for pattern in _PATTERNS)
    match = next(filter(None, matches), None)
    if match is None:
        return Label()
    parts = {name: text.lower() for name, text in match.groupdict().items() if text}
    start_utc = None
    if "year" in parts:
        fraction = f".{parts['fraction']}" if "fraction" in parts else ""
        start_utc = utc_or_none("{year}-{month}-{day}T{hour}:{minute}:{second}".format(**parts) + fraction)
    exponent = _EXPONENTS[parts.get("unit", "")]
    return Label(
        start_utc,
        None if _AUDIO.search(path.name) else float(f"{parts['frequency']}e{exponent}") or None,
        10.0 ** (exponent - len(parts["frequency"].partition(".")[2])),
        float(parts["rate"]) if "rate" in parts else None,
        "cf32_le" if parts.get("type") == "fc" else parts.get("type"),
    )


def utc_or_none(text: str) -> str | None:
    """`text` as SigMF writes a time, if it is one."""
    with suppress(InputError):
        return f"{parse_utc(text, '')}Z"
    return None
