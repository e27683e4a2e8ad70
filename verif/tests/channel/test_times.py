"""Dates and times as tools write them."""

from datetime import datetime, timedelta, timezone

import numpy as np
import pytest

from taus_models.errors import InputError
from taus_models.formats.utc import parse_utc

FORMS = [
    "%Y%m%dT%H%M%SZ",
    "%Y%jT%H%M%S",
    "%Y%m%d_%H%M%S",
    "%Y-%m-%dT%H%M%SZ",
    "%d %b %Y %H:%M:%S",
    "%-d %b %Y %H:%M:%S UTCG",
    "%d-%b-%Y %H:%M:%S",
    "%d%b%Y %H:%M:%S",
    "A.D. %Y-%b-%d %H:%M:%S",
    "%Y %^b %d %H:%M:%S",
    "%B %-d, %Y, %-I:%M:%S %p",
    "%a %b %e %H:%M:%S UTC %Y",
]
ZONED_FORMS = ["%Y%m%dT%H%M%S%z", "%Y-%m-%d %H:%M:%S UTC%z", "%a, %d %b %Y %H:%M:%S %z"]


@pytest.mark.parametrize("form", FORMS + ZONED_FORMS)
def test_a_time_is_read_back(form):
    rng = np.random.default_rng(1)
    for _ in range(200):
        moment = datetime.fromtimestamp(int(rng.integers(4e9)), timezone(timedelta()))
        zone = timezone(timedelta(minutes=15 * int(rng.integers(-48, 57)) * (form in ZONED_FORMS)))
        assert parse_utc(f"{moment.astimezone(zone):{form}}", "here") == f"{moment:%Y-%m-%dT%H:%M:%S}"


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("20260301T100000.123456789Z", "2026-03-01T10:00:00.123456789"),
        ("20260301T1030-03", "2026-03-01T13:30:00"),
        ("20260301", "2026-03-01T00:00:00"),
        ("2026-Apr-05 01:02", "2026-04-05T01:02:00"),
        ("1 Sept. 2026", "2026-09-01T00:00:00"),
        ("31 Dec 2016 23:59:60.500", "2016-12-31T23:59:60.500"),
    ],
)
def test_short_times_and_fractions(text, plain):
    assert parse_utc(text, "here") == plain


@pytest.mark.parametrize(
    "text",
    [
        "01/03/2026 10:00",
        "01-Mar-26 10:00",
        "30 Feb 2026",
        "1 Mar 2026 13:00 PM",
        "1 Mar 2026 10:00 CET",
        "1 Mar 2026 10:00 TDB",
        "B.C. 2026-Mar-01",
        "20260301T10.5",
        "20260301T100000+2500",
        "1772359200",
    ],
)
def test_a_doubtful_time_is_refused(text):
    with pytest.raises(InputError, match="here"):
        parse_utc(text, "here")
