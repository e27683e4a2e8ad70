"""The advice on wrong settings, and the records behind the report."""

import re
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from taus_models.ground import GroundReceiver, Range
from taus_models.ground.diagnosis.residuals import residuals_ns
from taus_models.ground.diagnosis.series import BINS, Thinned, Timeline
from taus_models.ground.diagnosis.survey import Survey
from taus_models.scenario.framing import BLOCK_CODES
from taus_models.scenario.schema import Downlink, Ground

from .generator import Pass, receive_all

RATE_HZ, SYMBOL_RATE_HZ = 200e3, 50e3
CODINGS, RANDOMIZERS = ("none", "convolutional", "rs", "concatenated"), ("long", "short", "none")


def survey_of(samples, downlink, ground=None):
    ground = ground or Ground()
    survey = Survey(downlink, ground, RATE_HZ, len(samples) / RATE_HZ)
    reception = receive_all(GroundReceiver(downlink, ground, RATE_HZ, watch=survey.watch), [samples])
    survey.take(reception)
    return survey, [frame.data for frame in reception.frames]


def sending(downlink, ordered=False, **changes):
    """Eight frames or so. `ordered` ones are half zeros, as real telemetry tends to be."""
    link = Pass(downlink, 8 * downlink.frame_symbols / SYMBOL_RATE_HZ, RATE_HZ, **{"es_n0_db": 13} | changes)
    if ordered:
        link.frames = [frame[: len(frame) // 2].ljust(len(frame), b"\0") for frame in link.frames]
        link.encode()
    return link


def drawn_format(random, frame_bytes):
    return Downlink(
        symbol_rate_hz=SYMBOL_RATE_HZ,
        frame_bytes=frame_bytes,
        coding=str(random.choice(CODINGS)),
        randomizer=str(random.choice(RANDOMIZERS)),
        rs_basis=str(random.choice(["dual", "conventional"])),
        precoding=str(random.choice(["none", "nrz-m"])),
    )


def followed(advice, section, settings):
    prefix = f"{section}."
    return replace(settings, **{k.removeprefix(prefix): v for k, v in advice.settings.items() if prefix in k})


@pytest.mark.parametrize(
    "seed", [*range(8), *(pytest.param(n, marks=pytest.mark.slow) for n in range(8, 48))]
)
def test_following_the_advice_gives_the_frames_that_were_sent(seed):
    random = np.random.default_rng(seed)
    frame_bytes = int(random.choice([60, 114, 223, 300]))
    sent = drawn_format(random, frame_bytes)
    if sent.interleave and seed % 2:
        sent = replace(sent, crc=False, randomizer="long")
    told = drawn_format(random, frame_bytes if seed % 3 else int(random.integers(100, 223)))
    link = sending(sent, seed=seed, nasa_order=bool(random.integers(2)))
    if sent.convolutional and seed % 4 == 0:
        link.symbols[0 if link.nasa_order else 1 :: 2] *= -1
    survey, frames = survey_of(link.samples(), told)
    if not frames:
        advice = survey.advice()
        assert all(f"--set {key}=" in advice.text for key in advice.settings)
        mended = followed(advice, "downlink", told), followed(advice, "ground", Ground())
        _, frames = survey_of(link.samples(), *mended)
    assert frames[:6] == link.frames[1:7]


@pytest.mark.parametrize(
    ("key", "sent", "told"),
    [
        ("randomizer", "short", "long"),
        ("randomizer", "none", "long"),
        ("rs_basis", "conventional", "dual"),
        ("precoding", "nrz-m", "none"),
        ("coding", "rs", "concatenated"),
        ("frame_bytes", 200, 223),
        ("rs_interleave", 2, None),
        ("crc", False, True),
    ],
)
def test_one_wrong_key_is_named_alone_even_in_a_burst_of_one_frame(key, sent, told):
    base = Downlink(symbol_rate_hz=SYMBOL_RATE_HZ, frame_bytes=223, coding="concatenated", crc=False)
    base = replace(base, frame_bytes=200) if key == "rs_interleave" else base
    link = sending(replace(base, **{key: sent}), ordered=True)
    if key not in ("frame_bytes", "rs_interleave"):  # these show only in the markers' spacing
        link.symbols[2 * link.downlink.frame_symbols + 16 :] = link.random.choice(
            [-1, 1], len(link.symbols) - 2 * link.downlink.frame_symbols - 16
        )
    survey, _ = survey_of(link.samples(), replace(base, **{key: told}))
    assert survey.advice().settings == {f"downlink.{key}": sent}


def drawn_block_format(random, coding):
    code = BLOCK_CODES[coding]
    return Downlink(
        symbol_rate_hz=SYMBOL_RATE_HZ,
        frame_bytes=int(random.choice(code.frame_bytes[:2])),
        coding=coding,
        randomizer=str(random.choice(RANDOMIZERS)),
        crc=code.family == "turbo" or bool(random.integers(2)),
    )


@pytest.mark.parametrize("direction", ["from another code", "from another block code", "to another code"])
@pytest.mark.parametrize("coding", BLOCK_CODES)
def test_following_the_advice_finds_or_leaves_a_turbo_or_ldpc_code(coding, direction):
    random = np.random.default_rng([*f"{coding}{direction}".encode()])
    sent, told = drawn_block_format(random, coding), drawn_format(random, int(random.integers(100, 223)))
    if direction == "from another block code":
        told = drawn_block_format(
            random, str(random.choice([name for name in BLOCK_CODES if name != coding]))
        )
    elif direction == "to another code":
        sent, told = told, sent
    link = sending(sent, es_n0_db=5 if sent.block_code else 13)
    survey, frames = survey_of(link.samples(), told)
    assert not frames
    _, frames = survey_of(link.samples(), followed(survey.advice(), "downlink", told))
    assert frames[:6] == link.frames[1:7]


@pytest.mark.parametrize(
    ("key", "sent"), [("randomizer", "short"), ("frame_bytes", 512), ("coding", "ldpc-4/5"), ("crc", False)]
)
def test_one_wrong_key_of_an_ldpc_code_is_named_from_one_frame(key, sent):
    told = Downlink(symbol_rate_hz=SYMBOL_RATE_HZ, frame_bytes=128, coding="ldpc-1/2")
    link = sending(replace(told, **{key: sent}))
    link.random.shuffle(link.symbols[2 * link.downlink.frame_symbols :])
    assert survey_of(link.samples(), told)[0].advice().settings == {f"downlink.{key}": sent}


def test_long_markers_without_frames_are_named_but_not_given_as_working():
    sent = Downlink(symbol_rate_hz=SYMBOL_RATE_HZ, frame_bytes=512, coding="ldpc-4/5")
    link = sending(sent, es_n0_db=1.5)
    for told, said in [
        (sent, "these settings"),
        (replace(sent, coding="rs"), "--set downlink.coding=ldpc-4/5"),
    ]:
        advice = survey_of(link.samples(), told)[0].advice()
        assert not advice.settings and f"the markers fit {said}," in advice.text and "too weak" in advice.text
    link.random.shuffle(link.symbols)
    assert "marker 034776C7272895B0" in survey_of(link.samples(), sent)[0].advice().text


def test_a_turbo_signal_under_its_threshold_is_measured_and_found_from_any_code():
    sent = Downlink(symbol_rate_hz=SYMBOL_RATE_HZ, frame_bytes=223, coding="turbo-1/6")
    samples = sending(sent, es_n0_db=-8).samples()
    said = re.search(r"Es/N0 of (\S+) dB: the code needs -7.5 dB", survey_of(samples, sent)[0].advice().text)
    assert -9.2 < float(said[1]) < -8.2  # at 4 samples a symbol, the generator's edges take 0.7 dB
    advice = survey_of(samples, replace(sent, coding="convolutional"))[0].advice()
    assert "--set downlink.coding=turbo-1/6" in advice.text and not advice.settings


def test_what_no_check_confirms_is_not_given_as_working():
    plain = Downlink(symbol_rate_hz=SYMBOL_RATE_HZ, frame_bytes=400)
    weak = survey_of(sending(plain, es_n0_db=3.5).samples(), plain)[0].advice()
    assert not weak.settings and "fit these settings" in weak.text
    assert 2 < float(re.search(r"too weak at an Es/N0 of (\S+) dB", weak.text)[1]) < 3.5
    bare = survey_of(sending(replace(plain, crc=False)).samples(), plain)[0].advice()
    assert not bare.settings and bare.text.endswith("no check, use --set downlink.crc=false")
    link = sending(plain)
    link.random.shuffle(link.symbols)
    unmarked = survey_of(link.samples(), plain)[0].advice()
    assert not unmarked.settings and "1ACFFC1D" in unmarked.text


@pytest.mark.parametrize(
    ("coding", "sent", "told", "ordered", "said"),
    [
        ("rs", "short", "none", True, "--set downlink.randomizer=short"),
        ("rs", "none", "short", True, "--set downlink.randomizer=none"),
        ("rs", "short", "none", False, "make sure that the spacecraft has no randomizer"),
        ("none", "short", "long", True, "--set downlink.randomizer=short"),
        ("rs", "none", "none", True, None),
        ("rs", "short", "short", False, None),
        ("none", "long", "long", False, None),
    ],
)
def test_frames_that_pass_under_the_wrong_randomizer_draw_a_warning(coding, sent, told, ordered, said):
    downlink = Downlink(symbol_rate_hz=SYMBOL_RATE_HZ, frame_bytes=223, coding=coding, crc=False)
    link = sending(replace(downlink, randomizer=sent), ordered)
    survey, frames = survey_of(link.samples(), replace(downlink, randomizer=told))
    assert frames
    assert [said in warning for warning in survey.warnings()] == ([True] if said else [])


@pytest.mark.parametrize("es_n0_db", [2, 9])
def test_the_levels_are_those_that_were_sent(es_n0_db):
    downlink = Downlink(symbol_rate_hz=SYMBOL_RATE_HZ, coding="convolutional")
    link = Pass(downlink, 2, RATE_HZ, es_n0_db, offset_hz=20e3)
    survey, _ = survey_of(link.samples() + np.complex64(0.5j), downlink)
    # The generator's edges, at 4 samples a symbol, cost up to a decibel and a half.
    assert es_n0_db - 1.5 < 10 * np.log10(np.nanmedian(survey.es_n0()[1])) < es_n0_db
    assert np.median(survey.levels.means[:, 1]) == pytest.approx(0.25, rel=0.1)
    assert survey.spectra.frequencies_hz[survey.spectra.mean.argmax()] == 0
    power = survey.spectra.mean.mean() * RATE_HZ
    assert power == pytest.approx(survey.levels.means[:, 0].mean(), rel=0.03)


def test_the_records_stay_small_and_cover_the_whole_pass():
    line, thinned = Timeline(1, 1e-3), Thinned(100)
    for time_s in np.arange(0, 5000, 0.25):
        line.add(time_s, [time_s])
        thinned.add(time_s)
    assert BINS / 2 <= len(line.counts) <= BINS and line.counts.sum() == 20_000
    assert line.means[:-1, 0] == pytest.approx(line.edges_s[:-2] + line.bin_s / 2, abs=0.25)
    assert (
        thinned.items == list(np.arange(0, 5000, 0.25 * thinned.stride)) and 50 <= len(thinned.items) <= 100
    )


def test_residuals_keep_the_noise_and_lose_a_lunar_orbit_at_50_au():
    random = np.random.default_rng(0)
    times_s = np.concatenate([np.arange(0, 700, 0.5), np.arange(1500, 1800, 0.5)])
    noise_ns = 5 * random.standard_normal(len(times_s))
    changes_s = 0.012 * np.sin(times_s / 1100) + 1e-4 * times_s + 1e-9 * noise_ns
    ranges = [Range(t, 50_000 + Fraction(s), "eta", t) for t, s in zip(times_s, changes_s, strict=True)]
    left_ns = residuals_ns(ranges)
    assert left_ns.std() == pytest.approx(noise_ns.std(), rel=0.02)
    assert np.corrcoef(left_ns, noise_ns)[0, 1] > 0.97
