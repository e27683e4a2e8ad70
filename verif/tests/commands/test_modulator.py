"""What the channel puts on the subcarrier, read back from clean samples with the help of the truth."""

import random
from itertools import pairwise

import numpy as np
import pytest
from scipy.stats import binomtest

from taus_models.channel import UplinkGenerator
from taus_models.errors import InputError
from taus_models.scenario.loading import load_scenario

RATE_HZ = 640e3
#: A clean carrier that stands still, so that its phase is the commands alone.
STILL = {
    "uplink.signal": "carrier",
    "uplink.pr_n0_dbhz": 150,
    "uplink.chip_rate_hz": 100e3,
    "transponder.sample_rate_hz": RATE_HZ,
    "geometry.range_rate_m_s": 0,
}


def generator(**keys):
    return UplinkGenerator(load_scenario("commands", STILL | {f"uplink.{k}": v for k, v in keys.items()}))


def phase_rad(samples):
    signal = samples @ [1, 1j]
    return np.angle(signal / signal.mean())


def symbols(uplink, samples):
    """Each whole symbol as 0, 1, or a dot for a bare carrier. Symbol 0 is cut by the start, and is a dot."""
    places = uplink.command_symbol(np.arange(len(samples)))
    numbers = places.astype(int)
    sums = np.bincount(numbers, phase_rad(samples) * np.sin(2 * np.pi * 4 * places)) / np.bincount(numbers)
    return "".join("0.1"[int(level) + 1] for level in np.rint(sums / (0.5 / np.sqrt(2)))[:-1])


def bits(data):
    return "".join(f"{byte:08b}" for byte in data)


def alternates(text):
    return all({a, b} == {"0", "1"} for a, b in pairwise(text))


@pytest.mark.parametrize("precoding", ["none", "nrz-m"])
def test_plop_2_has_one_acquisition_sequence_and_idle_between(precoding):
    draw, uplink = random.Random(3), generator(command_precoding=precoding, command_start_s=0.01)
    cltus, sent, chunks = [], [], []
    for _ in range(12):
        cltus.append(draw.randbytes(draw.randint(1, 30)))
        sent.append(uplink.send_cltu(cltus[-1]))
        assert sent[-1].start_s * RATE_HZ >= sum(map(len, chunks))
        chunks.append(uplink.read(draw.choice([0, draw.randrange(60_000)])))
    chunks.append(uplink.read(round((uplink.command_backlog_s() + 0.01) * RATE_HZ)))
    text = symbols(uplink, np.concatenate(chunks))
    on = len(text) - len(text.lstrip("."))
    assert on in (41, 42)
    if precoding == "nrz-m":
        text, on = "." + "".join("01"[a != b] for a, b in pairwise(text)), on + 1
    end, least = on, 127
    for cltu, record in zip(cltus, sent, strict=True):
        idle, end = text[end : record.first_symbol], record.first_symbol + 8 * len(cltu)
        assert len(idle) >= least and alternates(idle)
        assert text[record.first_symbol : end] == bits(cltu)
        assert uplink.command_symbol(record.end_s * RATE_HZ) == pytest.approx(end)
        least = 8
    assert len(text[end:]) >= 8 and alternates(text[end:])


@pytest.mark.parametrize(("coding", "acquisition"), [("bch", 128), ("ldpc", 512)])
def test_plop_1_gives_each_cltu_its_own_acquisition_sequence(coding, acquisition):
    uplink, cltus = generator(command_plop=1, command_coding=coding), [b"\xeb\x90\0", b"\xff" * 9, b"\x0f"]
    sent = [uplink.send_cltu(cltu, at_s) for cltu, at_s in zip(cltus, (0, 0, 0.4), strict=True)]
    assert sent[2].start_s >= 0.4
    bursts = symbols(uplink, uplink.read(round(0.6 * RATE_HZ))).replace(".", " ").split()
    assert [burst[acquisition:-8] for burst in bursts] == [bits(cltu) for cltu in cltus]
    assert all(alternates(burst[:acquisition]) and alternates(burst[-8:]) for burst in bursts)


def test_the_phase_has_no_step_and_the_subcarrier_has_its_error():
    uplink = generator(command_error_ppm=5000)
    uplink.send_cltu(b"\xff" * 500)
    phase = phase_rad(uplink.read(round(RATE_HZ)))
    assert abs(np.diff(phase)).max() < 1.05 * 0.5 * np.sqrt(2) * 2 * np.pi * 16e3 / RATE_HZ
    assert abs(np.fft.rfft(phase)).argmax() == 16_080
    assert np.diff(uplink.command_symbol(np.array([0, RATE_HZ]))) == pytest.approx(4020)


def test_the_samples_do_not_depend_on_how_they_are_read():
    draw = random.Random(4)
    whole, cut = (generator(command_precoding="nrz-m", command_rate_hz=125, pr_n0_dbhz=60) for _ in range(2))
    for uplink in (whole, cut):
        uplink.send_cltu(b"\x1d\xc4\x37")
    parts = np.concatenate([cut.read(draw.randrange(6000)) for _ in range(300)])
    assert np.array_equal(parts, whole.read(len(parts)))


def test_a_share_of_the_cltus_is_lost_as_the_seed_decides():
    def losses(uplink):
        return [uplink.send_cltu(b"\xff\xff") for _ in range(2000)]

    uplink = generator(command_loss=0.1)
    sent = losses(uplink)
    assert sent == losses(generator(command_loss=0.1))
    assert binomtest(sum(record.lost for record in sent), len(sent), 0.1).pvalue > 1e-3
    text = symbols(uplink, uplink.read(round(sent[100].end_s * RATE_HZ)))
    heard = [text[record.first_symbol :][:16] for record in sent[:100]]
    assert [alternates(word) for word in heard] == [record.lost for record in sent[:100]]


def test_a_scenario_without_commands_takes_no_cltu():
    with pytest.raises(InputError, match=r"transponder\.commands"):
        UplinkGenerator(load_scenario("quick")).send_cltu(b"a")
