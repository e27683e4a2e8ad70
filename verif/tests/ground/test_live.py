"""`taus ground` on standard input, and its frames over UDP."""

import json
import os
import signal
import socket
import subprocess
import sys
import threading
from contextlib import suppress
from functools import partial

import numpy as np
import pytest

from taus.live import pipe
from taus.live.udp import Address, FrameSender
from taus.main import main
from taus_models.formats.recording import open_recording
from taus_models.formats.recording.readers import open_stream
from taus_models.scenario.schema import Downlink

from .generator import Pass

RAW = ("--format", "cf32_le", "--sample-rate", "400e3")
KEYS = ("--set", "downlink.symbol_rate_hz=50e3", "--set", "downlink.frame_bytes=100")
#: No test waits this long unless it fails.
PATIENCE_S = 120


@pytest.fixture(scope="module")
def link():
    return Pass(Downlink(symbol_rate_hz=50e3, frame_bytes=100), 2, sample_rate_hz=400e3, es_n0_db=20)


@pytest.fixture(scope="module")
def samples(link):
    return link.samples().astype(np.complex64)


@pytest.fixture
def options(link, tmp_path):
    (tmp_path / "timing.json").write_text(json.dumps(link.timing.to_json()))
    timing = ("--timing", str(tmp_path / "timing.json"), "--start-utc", "2026-03-01T10:00:00")
    return [*RAW, *KEYS, *timing, "--json"]


@pytest.fixture
def listener():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as opened:
        opened.bind(("127.0.0.1", 0))
        opened.settimeout(PATIENCE_S)
        yield opened


@pytest.fixture
def piped(capsys, monkeypatch, tmp_path):
    """Runs `taus ground -` in this process, on bytes that a thread writes into a real pipe."""

    def run(data, *words):
        reading, writing = os.pipe()

        def write():
            with suppress(BrokenPipeError), open(writing, "wb") as file:
                file.write(data)

        writer = threading.Thread(target=write)
        writer.start()
        with open(reading) as file:
            monkeypatch.setattr(sys, "stdin", file)
            status = main(["ground", "-", "--out", str(tmp_path / "out"), "--no-report", *words])
        writer.join()
        out, err = capsys.readouterr()
        return status, json.loads(out) if out else None, err

    return run


@pytest.mark.extended
@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM], ids=lambda ending: ending.name)
def test_frames_come_while_the_pipe_is_open_and_a_signal_leaves_whole_files(
    ending, link, samples, options, listener, tmp_path
):
    out, port = tmp_path / "out", listener.getsockname()[1]
    line = [sys.executable, "-m", "taus", "ground", "-", *options, "--out", out, "--frames-to", str(port)]
    line += ["--no-report"] * (ending == signal.SIGTERM)
    frame_samples, heard = 8 * link.downlink.frame_symbols, []
    heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # a background job inherits it ignored
    with subprocess.Popen(line, stdin=subprocess.PIPE, stdout=subprocess.PIPE, preexec_fn=heed) as taus:
        try:
            written = 0
            # Each frame must come out before more than one further frame has gone in.
            for number in range(20, len(link.frames) - 4):
                until = round((number + 2) * frame_samples - 8 * link.first_symbol)
                taus.stdin.write(samples[written:until].tobytes())
                taus.stdin.flush()
                written = until
                while link.frames[number] not in heard:
                    heard.append(listener.recv(4096))
            taus.send_signal(ending)
            assert taus.wait(PATIENCE_S) == 0
            values = json.load(taus.stdout)
        finally:
            taus.kill()
    first = link.frames.index(heard[0])
    assert heard == link.frames[first : first + len(heard)]
    assert (out / "frames.bin").read_bytes() == b"".join(link.frames[first : first + values["frames"]])
    assert values["frames_sent"] == values["frames"] >= len(heard)
    assert values["last_range_m"] == pytest.approx(link.range_m, abs=10)
    assert (out / "ranges.tdm").read_text().rstrip().endswith("DATA_STOP")
    assert (out / "report.html").exists() == (ending == signal.SIGINT)
    assert not list(out.glob(".*"))


def test_a_pipe_that_ends_within_a_sample_gives_what_the_file_gives(
    piped, samples, options, capsys, tmp_path
):
    samples.tofile(tmp_path / "a.iq")
    assert (
        main(["ground", str(tmp_path / "a.iq"), *options, "--no-report", "--out", str(tmp_path / "a")]) == 0
    )
    filed = json.loads(capsys.readouterr().out)
    status, values, err = piped(samples.tobytes() + b"cut", *options)
    assert status == 0 and "its last 3 bytes are left out" in err
    assert [values[key] for key in ("samples", "frames", "measurements")] == [
        len(samples),
        filed["frames"],
        3,
    ]
    assert values["last_range_m"] == pytest.approx(filed["last_range_m"], abs=1e-3)
    assert (tmp_path / "out" / "frames.bin").read_bytes() == (tmp_path / "a" / "frames.bin").read_bytes()


@pytest.mark.parametrize("datatype", ["cu8", "ci16_be", "ci24_le", "ru16_le", "cf32_le", "rf64_le"])
def test_blocks_of_any_size_give_the_samples_of_a_file(datatype, tmp_path):
    random = np.random.default_rng(list(datatype.encode()))
    data = (
        random.normal(size=6000).astype(f"f{int(datatype[2:4]) // 8}" if "f" in datatype else "f4").tobytes()
    )
    (tmp_path / "a.iq").write_bytes(data)
    cuts = sorted(random.integers(len(data), size=2000))
    blocks = [data[start:end] for start, end in zip([0, *cuts], [*cuts, None], strict=True)]
    stream = open_stream("a pipe", blocks, datatype, 1e3)
    expected = np.concatenate(list(open_recording(tmp_path / "a.iq", datatype, 1e3).chunks()))
    assert np.array_equal(np.concatenate(list(stream.chunks(size=7))), expected)
    assert (stream.tally.samples, stream.tally.warnings) == (len(expected), [])


def test_a_spoilt_sample_costs_no_pass(piped, samples, options):
    spoilt = samples.copy()
    spoilt[[300_000, 400_000, 500_000]] = np.nan, np.inf, 1e30j
    status, values, err = piped(spoilt.tobytes(), *options)
    assert (status, values["frame_errors"]) == (0, 0) and "3 samples of standard input were NaN" in err


def test_the_reading_keeps_only_so_far_ahead_and_tells_of_it(piped, samples, options, monkeypatch):
    monkeypatch.setattr(pipe, "AHEAD_BYTES", 1000)
    status, values, err = piped(samples.tobytes(), *options)
    assert (status, values["samples"]) == (0, len(samples)) and "faster than it was decoded" in err


def test_nobody_need_listen(piped, samples, options, listener):
    port = listener.getsockname()[1]
    listener.close()
    status, values, _ = piped(samples.tobytes(), *options, "--frames-to", f"127.0.0.1:{port}")
    assert (status, values["frames_sent"], values["frames_unsent"]) == (0, values["frames"], 0)


def test_a_frame_that_cannot_be_sent_is_told_of_once_and_stops_no_other(listener, capsys):
    too_long = bytes(1 << 16)
    with FrameSender(str(listener.getsockname()[1])) as sender:
        sender.send([too_long, too_long, b"frame"])
    assert (listener.recv(16), sender.sent, sender.unsent) == (b"frame", 1, 2)
    assert capsys.readouterr().err.count("cannot send to 127.0.0.1") == 1


@pytest.mark.parametrize(
    ("data", "words", "named"),
    [
        (b"", RAW, "gave no sample"),
        (b"cut", RAW, "gave no sample"),
        (bytes(800), RAW[:2], "give --format (such as cf32_le) and --sample-rate"),
        (b"RIFF" + bytes(796), RAW, "is WAV"),
        *[
            (bytes(800), (*RAW, "--frames-to", address), "give [HOST:]PORT")
            for address in ("", "0", "65536", ":10015", "127.0.0.1", "::1:10015", "127.0.0.1:tm")
        ],
    ],
    ids=range(11),
)
def test_bad_input_leaves_no_result(piped, data, words, named, tmp_path):
    status, _, err = piped(data, *words, *KEYS)
    assert status == 2 and named in err and not (tmp_path / "out").exists()


def test_a_terminal_is_not_waited_for_and_a_file_may_be_named_dash(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    keyboard, terminal = os.openpty()
    with open(keyboard), open(terminal) as file:
        monkeypatch.setattr(sys, "stdin", file)
        assert main(["ground", "-", *RAW]) == 2 and "nothing feeds it" in capsys.readouterr().err
        assert main(["ground", "./-", *RAW]) == 2 and "cannot read -" in capsys.readouterr().err


def test_a_bare_port_is_on_loopback():
    places = [str(Address.parse(text, "--frames-to")) for text in ("10015", "127.0.0.2:7", "[::1]:7")]
    assert places == ["127.0.0.1:10015", "127.0.0.2:7", "[::1]:7"]
