"""WAV files, archives and names as recorders leave them."""

import io
import json
import struct
import tarfile
import zipfile

import numpy as np
import pytest

from taus_models.errors import InputError
from taus_models.formats.recording import open_recording

RANDOM = np.random.default_rng(11)
ROWS = RANDOM.integers(-3000, 3000, (5000, 2))
DATA, SAMPLES = ROWS.astype("<i2").tobytes(), ROWS @ [1, 1j]
SIZE, OPEN = len(DATA), 0xFFFFFFFF


def read(recording):
    return np.concatenate(list(recording.chunks(size=777)))


def chunk(name, body):
    return struct.pack("<4sI", name, len(body)) + body + bytes(len(body) % 2)


def wav(path, size=SIZE, data=DATA, before=b"", after=b"", mark=b"RIFF", long_size=None):
    head = b"" if long_size is None else chunk(b"ds64", struct.pack("<QQQI", 0, long_size, 0, 0))
    head += chunk(b"fmt ", struct.pack("<HHIIHH", 1, 2, 48_000, 192_000, 4, 16))
    head += before + struct.pack("<4sI", b"data", size)
    path.write_bytes(
        struct.pack("<4sI4s", mark, (4 + len(head) + size) % 2**32, b"WAVE") + head + data + after
    )
    return path


def auxi(frequency_hz=437_000_000, hour=10, lasted_s=0):
    start, stop = (struct.pack("<8H", 2026, 3, 0, 1, hour, 0, second, 250) for second in (0, lasted_s))
    return chunk(b"auxi", start + stop + struct.pack("<I", frequency_hz % 2**32) + bytes(128))


TAILS = [b"", chunk(b"LIST", b"INFOodd"), auxi() + chunk(b"id3 ", bytes(90))]


@pytest.mark.parametrize("after", TAILS, ids=["bare", "LIST", "auxi and id3"])
def test_a_wav_is_read_whole_whatever_its_size_field_says(tmp_path, after):
    stale = [*RANDOM.integers(1, len(DATA), 20), *RANDOM.integers(2 * len(DATA), 2**32, 10)]
    for size in [0, OPEN, OPEN - 36, 0x7FFFFFFF, 0x7FFFF000, 0x80000000, *map(int, stale)]:
        recording = open_recording(wav(tmp_path / "a.wav", size, after=after))
        assert np.array_equal(read(recording), SAMPLES), size
        assert len(recording.warnings) == 1 and "20,000 bytes" in recording.warnings[0]


@pytest.mark.parametrize(
    "after", [*TAILS, chunk(b"abcd", bytes(6)), TAILS[1][:-1], auxi()[:50], b"TAG" + bytes(125)]
)
def test_what_follows_the_samples_of_a_sound_wav_is_left_alone(tmp_path, after):
    recording = open_recording(wav(tmp_path / "a.wav", after=after))
    assert np.array_equal(read(recording), SAMPLES) and not recording.warnings


@pytest.mark.parametrize("mark", [b"RF64", b"BW64"])
def test_the_long_forms(tmp_path, mark):
    whole = open_recording(
        wav(tmp_path / "a", OPEN, mark=mark, long_size=len(DATA), after=chunk(b"abcd", b"12"))
    )
    assert np.array_equal(read(whole), SAMPLES) and not whole.warnings
    for long_size, named in [(0, "no length"), (2 * len(DATA), "truncated"), (400, "longer")]:
        recording = open_recording(wav(tmp_path / "a", OPEN, mark=mark, long_size=long_size))
        assert np.array_equal(read(recording), SAMPLES) and named in recording.warnings[0]


def test_a_wav_cut_anywhere_gives_its_whole_samples(tmp_path):
    for length in RANDOM.integers(4, len(DATA), 30):
        recording = open_recording(wav(tmp_path / "a.wav", data=DATA[:length]))
        assert np.array_equal(read(recording), SAMPLES[: length // 4])
        assert len(recording.warnings) == 1 + bool(length % 4)


@pytest.mark.parametrize("wraps", [1, 3])
def test_a_size_that_has_wrapped(tmp_path, wraps):
    path = wav(tmp_path / "a.wav")
    with path.open("r+b") as file:  # the hole takes no room
        file.seek(wraps << 32, io.SEEK_END)
        file.write(auxi())
    recording = open_recording(path)
    assert (recording.sample_count, recording.frequency_hz) == (len(ROWS) + (wraps << 30), 437e6)
    assert "longer than a WAV header can say" in recording.warnings[0]


XML = (
    '<?xml version="1.0"?><SDR-XML-Root><Definition CurrentTimeUTC="01-03-2026 10:00:00" '
    'RadioCenterFreq="8434000000"/></SDR-XML-Root>'
)
AT_TEN = "2026-03-01T10:00:00"


@pytest.mark.parametrize(
    ("name", "before", "start_utc", "frequency_hz", "warned"),
    [
        ("a.wav", auxi(), f"{AT_TEN}.250Z", 437e6, ""),
        ("a.wav", chunk(b"odd ", b"1")[:-1] + auxi(), f"{AT_TEN}.250Z", 437e6, ""),
        ("a.wav", chunk(b"auxi", bytes(164)), None, None, ""),
        ("a.wav", auxi(lasted_s=9), f"{AT_TEN}.250Z", 437e6, "may have been lost"),
        ("a.wav", chunk(b"auxi", XML.encode()), f"{AT_TEN}Z", 8434e6, ""),
        ("a.wav", chunk(b"auxi", XML.encode("utf-16")), f"{AT_TEN}Z", 8434e6, ""),
        ("HDSDR_20260301_100000Z_8434000kHz_RF.wav", auxi(8434000123), f"{AT_TEN}.250Z", 8434000123, ""),
        ("SDRuno_20260301_100000Z_437000kHz.wav", auxi(hour=12), f"{AT_TEN}Z", 437e6, "by its name"),
        ("SDRuno_20260301_100000Z_437000kHz.wav", b"", f"{AT_TEN}Z", 437e6, "only to 1000 Hz"),
        ("SDRSharp_20260301_100000Z_437000001Hz_IQ.wav", b"", f"{AT_TEN}Z", 437000001, "from its name"),
        ("SDRSharp_20260301_100000Z_437000001Hz_AF.wav", b"", f"{AT_TEN}Z", None, "from its name"),
        ("baseband_437000001Hz_11-00-00_01-03-2026.wav", b"", None, 437000001, ""),
        ("SDRconnect_IQ_20260301_110000_437000001HZ.wav", b"", None, 437000001, ""),
        ("01-Mar-2026 110000.000 437.125MHz.wav", b"", None, 437125e3, "only to 1000 Hz"),
        ("SDRSharp_20261301_100000Z_437000001Hz_IQ.wav", b"", None, 437000001, ""),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_time_and_frequency_of_a_wav(tmp_path, name, before, start_utc, frequency_hz, warned):
    recording = open_recording(wav(tmp_path / name, before=before))
    assert (recording.start_utc, recording.frequency_hz) == (start_utc, frequency_hz)
    assert warned in " ".join(recording.warnings) if warned else not recording.warnings
    assert np.array_equal(read(recording), SAMPLES)


@pytest.mark.parametrize(
    ("name", "data", "start_utc"),
    [
        ("gqrx_20260301_100000_8434000000_48000_fc.raw", SAMPLES.astype("<c8").tobytes(), f"{AT_TEN}Z"),
        ("2026-03-01_10-00-00-125_48000SPS_8434000000Hz.cs16", DATA, f"{AT_TEN}.125Z"),
    ],
    ids=["gqrx", "SatDump"],
)
def test_a_raw_file_s_name_describes_it_unless_options_do(tmp_path, name, data, start_utc):
    (tmp_path / name).write_bytes(data + b"\0")
    named = open_recording(tmp_path / name)
    assert (named.start_utc, named.frequency_hz, named.sample_rate_hz) == (start_utc, 8434e6, 48e3)
    assert np.array_equal(read(named), SAMPLES)
    told = open_recording(
        tmp_path / name, None, 96e3, start_utc="2026-03-02T01:00:00+01:00", frequency_hz=1e9
    )
    assert (told.start_utc, told.frequency_hz, told.sample_rate_hz) == ("2026-03-02T00:00:00Z", 1e9, 96e3)
    assert "48000 Hz by its name" in told.warnings[0]


def test_raw_samples_that_begin_like_a_compressed_file(tmp_path):
    (tmp_path / "a.iq").write_bytes(b"\x1f\x8b\x08\x00" + DATA)
    assert np.array_equal(read(open_recording(tmp_path / "a.iq", "ci16", 1e3))[1:], SAMPLES)


def archive(path, method, copies=1):
    meta = {
        "global": {"core:datatype": "ci16_le", "core:sample_rate": 1e3},
        "captures": [{"core:frequency": 5}],
    }
    files = {"r/._r.sigmf-meta": b"attributes"}
    for number in range(copies):
        files |= {f"r/{number}.sigmf-data": DATA, f"r/{number}.sigmf-meta": json.dumps(meta).encode()}
    if method == "zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as packed:
            for name, body in files.items():
                packed.writestr(name, body)
        return path
    with tarfile.open(path, f"w:{method}") as packed:
        for name, body in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(body)
            packed.addfile(member, io.BytesIO(body))
    return path


@pytest.mark.parametrize("method", ["gz", "xz", "bz2", "zip"])
def test_compressed_archives_are_read_in_place_or_refused(tmp_path, method):
    for name in (f"a.sigmf.{method}", "a.sigmf", "a"):
        recording = open_recording(archive(tmp_path / name, method))
        assert np.array_equal(read(recording), SAMPLES) and recording.frequency_hz == 5
        assert recording.gain_for(1) == pytest.approx(1 / np.sqrt(np.mean(ROWS**2)))
    with pytest.raises(InputError, match="just one"):
        open_recording(archive(tmp_path / "two.sigmf", method, copies=2))
    whole = (tmp_path / "a").read_bytes()
    for place in RANDOM.integers(200, len(whole) - 500, 10):
        for damaged in (whole[:place], whole[:place] + b"spoilt" + whole[place + 6 :]):
            (tmp_path / "a").write_bytes(damaged)
            with pytest.raises(InputError, match="unpack"):
                read(open_recording(tmp_path / "a"))


def test_what_cannot_be_read_in_place_is_to_be_unpacked(tmp_path):
    (tmp_path / "a.sigmf.zst").write_bytes(b"\x28\xb5\x2f\xfd" + DATA)
    with pytest.raises(InputError, match="zstd: unpack it"):
        open_recording(tmp_path / "a.sigmf.zst", "ci16", 1e3)
