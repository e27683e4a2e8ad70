"""The tables and the tracking data message, as they are written and as ccsds-ndm reads them."""

import csv
import re
from dataclasses import replace
from datetime import datetime
from fractions import Fraction
from math import nan

import numpy as np
import pytest
from ccsds_ndm.ndm_io import NdmIo

from taus_models.errors import InputError
from taus_models.formats.tdm import number

from .coasting import AU_M, CARRIER_HZ, DELAY_S, LINKS, START, STATION_DELAY_S, TRIANGLE, coasting

each_link = pytest.mark.parametrize("link", LINKS)


def segments(path):
    return NdmIo().from_path(path).body.segment


def records(segment, keyword):
    """The times from the start, and the values."""
    found = [each for each in segment.data.observation if getattr(each, keyword) is not None]
    whole_s = [(datetime.fromisoformat(each.epoch[:19]) - datetime.fromisoformat(START)) for each in found]
    times_s = [at.total_seconds() + float(each.epoch[19:]) for at, each in zip(whole_s, found, strict=True)]
    return np.array(times_s), np.array([getattr(each, keyword) for each in found])


def declared_delay_s(segment):
    return (segment.metadata.transmit_delay_2 or 0) + (segment.metadata.receive_delay_2 or 0)


@each_link
@pytest.mark.parametrize("delay", ["removed", "included"])
def test_a_reader_that_follows_the_keywords_takes_each_delay_out_once(link, delay, tmp_path):
    flown = coasting(link)
    for path in flown.write(tmp_path, tdm_transponder_delay=delay):
        ranging, doppler, *_ = segments(path)
        times_s, ranges_s = records(ranging, "range")
        left_s = declared_delay_s(ranging)
        assert left_s == (DELAY_S if delay == "included" else 0)
        assert declared_delay_s(doppler) == DELAY_S
        assert times_s - left_s == pytest.approx([each.receive_time_s for each in flown.ranges], abs=1e-9)
        wanted_s = [float(each.light_time_s) for each in flown.ranges]
        assert ranges_s - left_s == pytest.approx(wanted_s, abs=2e-11, rel=0)
        assert ranging.metadata.corrections_applied.value == "YES"
        assert left_s - ranging.metadata.correction_range == pytest.approx(DELAY_S + STATION_DELAY_S)


@each_link
def test_frequencies_are_absolute_and_the_range_rate_is_halved(link, tmp_path):
    flown = coasting(link, 1)
    for path in flown.write(tmp_path):
        doppler = segments(path)[1]
        assert not doppler.metadata.freq_offset
        assert records(doppler, "receive_freq_1")[1] == pytest.approx(flown.received_hz, abs=2e-6, rel=0)
        rates_km_s = records(doppler, "doppler_integrated")[1]
        two_way = "one-way" not in link
        assert rates_km_s == pytest.approx([flown.rate_m_s / 1e3] * 24 * two_way, abs=1e-10, rel=0)
        assert doppler.metadata.path == ("1,2,1" if two_way else "2,1")
        assert any("already halved" in line for line in doppler.metadata.comment) == two_way


@pytest.mark.parametrize("seed", range(4))
def test_every_transmit_frequency_is_a_point_on_the_ramps(seed, tmp_path):
    flown = coasting("ramped", seed)
    _, doppler, ramps = segments(flown.write(tmp_path)[0])
    for segment in (doppler, ramps):
        times_s, sent_hz = records(segment, "transmit_freq_1")
        assert len(times_s) > 5 and (np.diff(times_s) > 0).all()
        assert sent_hz - CARRIER_HZ == pytest.approx(list(map(TRIANGLE.offset_hz, times_s)), abs=1e-5)
    counted_s, logged_s = records(doppler, "transmit_freq_1")[0], records(ramps, "transmit_freq_1")[0]
    light_time_s = float(flown.ranges[0].light_time_s)
    assert logged_s[0] < -light_time_s < counted_s[0] < 0.51 - light_time_s


@each_link
@pytest.mark.parametrize("range_m", [1e6, 4e8, 1e11, 50 * AU_M])
def test_no_number_has_over_16_digits_and_none_loses_more_than_that_costs(link, range_m, tmp_path):
    flown = coasting(link, 2, range_m)
    text = flown.write(tmp_path)[0].read_text("ascii")
    assert max(map(len, text.splitlines())) <= 254
    assert max(len(each) - 1 for each in re.findall(r"(?<![:\d])\d+\.\d+", text)) <= 16
    written_s = map(Fraction, re.findall(r"^RANGE = \S+ (\S+)", text, re.MULTILINE))
    errors_s = [abs(read - each.light_time_s) for read, each in zip(written_s, flown.ranges, strict=True)]
    assert max(errors_s) <= (5e-12 if range_m > 1e12 else 5e-14)


def test_a_number_that_rounds_up_to_one_more_digit_drops_a_place():
    assert number(Fraction("9999.9999999999999"), 13) == "10000.00000000000"
    assert number(Fraction("-9999.999999999999"), 13) == "-9999.999999999999"
    assert number(-1e-20, 3) == "0.000"


def test_doppler_that_no_reader_could_use_stays_in_its_table(tmp_path):
    two_way, one_way = coasting("steady"), coasting("one-way")
    two_way.doppler[3:] = [replace(each, range_rate_m_s=None) for each in two_way.doppler[3:]]
    assert len(records(segments(two_way.write(tmp_path)[0])[1], "receive_freq_1")[0]) == 3
    assert len(segments(replace(one_way, frequency_hz=None).write(tmp_path)[0])) == 1
    assert len((tmp_path / "doppler.csv").read_text().splitlines()) == 25


def test_the_participants_names_stay_text(tmp_path):
    names = {"station_name": " DSS  <63> & co", "spacecraft_name": "1997-061A"}
    for path in coasting("ramped").write(tmp_path, **names):
        read = {(each.metadata.participant_1, each.metadata.participant_2) for each in segments(path)}
        assert read == {("DSS <63> & co", "1997-061A")}


def test_a_frequency_with_too_many_digits_for_a_message_is_refused():
    assert number(1e14, 6) == "100000000000000.0"
    with pytest.raises(InputError, match="--frequency"):
        number(8.4e15, 6)


@pytest.mark.parametrize("name", ["", " ", "Malargüe", "A\nRANGE = 1", "DSS [63]", "x" * 201, "a\0"])
def test_a_name_that_a_message_cannot_hold_is_refused_before_anything_is_written(name, tmp_path):
    with pytest.raises(InputError, match=r"ground\.station_name"):
        coasting("steady").write(tmp_path, station_name=name)
    assert not any(tmp_path.iterdir())


def test_sigma_is_the_last_column(tmp_path):
    flown = coasting("steady")
    flown.ranges[:2] = [
        replace(each, withdrawn="an outlier", sigma_ns=sigma_ns)
        for each, sigma_ns in zip(flown.ranges, (nan, 12.5), strict=False)
    ]
    assert len(records(segments(flown.write(tmp_path)[0])[0], "range")[0]) == 18
    good, withdrawn = (
        list(csv.reader((tmp_path / name).read_text().splitlines()))
        for name in ("ranges.csv", "withdrawn.csv")
    )
    assert good[0][-3:] == ["kind", "format_version", "sigma_ns"]
    wanted_ns = [each.sigma_ns for each in flown.ranges[2:]]
    assert [float(row[-1]) for row in good[1:]] == pytest.approx(wanted_ns, abs=5e-4)
    assert [row[-3:] for row in withdrawn] == [
        ["reason", "format_version", "sigma_ns"],
        ["an outlier", "1", ""],
        ["an outlier", "1", "12.5"],
    ]
