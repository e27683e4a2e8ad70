"""Commands on `taus sim`, `uplink`, `run`, `theory` and `compare`, as a user meets them."""

import json
from math import log10, sqrt
from pathlib import Path

import pytest
from scipy.special import j0, j1

from taus.commands import compare as compare_command
from taus_models.commanding.frames import TcFrame, split_frames
from taus_models.transponder import Transponder

PLAN = "# Three commands\n1001c000000042\nBD: 10 01 C0 01 00 00 43\n@1.5 1001c002000044\n"
FRAMES = [
    TcFrame(0x2A5, 0, bytes.fromhex("1001c000000042"), 0),
    TcFrame(0x2A5, 0, bytes.fromhex("1001c001000043"), bypass=True),
    TcFrame(0x2A5, 0, bytes.fromhex("1001c002000044"), 1),
]


@pytest.fixture(autouse=True)
def plan(tmp_path):
    (tmp_path / "plan.txt").write_text(PLAN)


def accepted(folder):
    return split_frames(Path(folder, "commands.bin").read_bytes())


def write_frames(*frames):
    Path("frames.bin").write_bytes(b"".join(frame.pack() for frame in frames))


def test_sim_sends_the_file_and_takes_its_own_result_again(taus):
    result = taus("sim commands --commands plan.txt --engine model --out a --json", duration_s=3.5)
    counts = result.values["commands"]
    assert (result.status, accepted("a")) == (0, FRAMES)
    assert [counts[name] for name in ("sent", "resent", "accepted", "acknowledged")] == [3, 0, 3, 2]
    assert result.values == json.loads(Path("a/result.json").read_text())
    assert "1001c002000044" in Path("a/report.html").read_text()

    line = "sim commands --commands a/commands.bin --engine model --out a"
    result = taus(line, duration_s=1.5, uplink__signal="carrier")
    assert (result.status, accepted("a")) == (0, FRAMES)
    assert "3 given (1 as BD): 3 sent, 0 resent, 3 accepted, 2 acknowledged" in result.out

    taus("sim quick --engine model --out a", duration_s=0.1)
    assert not Path("a/commands.bin").exists()


def test_sim_turns_commands_on_and_says_why_they_failed(taus):
    result = taus("sim quick --commands plan.txt --engine model --out a --json", duration_s=1)
    assert (result.status, accepted("a")) == (1, [])
    assert "transponder.commands = true, uplink.command_index_rad = 0.7" in result.err
    assert "raise duration_s" in result.values["commands"]["failure"]
    assert "Commands did not get through" in Path("a/report.html").read_text()


def test_a_recording_tells_run_of_its_commands(taus):
    keys = {"uplink__command_randomizer": True, "uplink__command_rate_hz": 4000}
    sent = taus("uplink quick --commands plan.txt --out up --json", duration_s=1.7, **keys)
    assert sent.values["commands"]["sent"] == 3
    line = "run up/uplink.sigmf-meta --scenario quick --engine model --out down --json"
    result = taus(line)
    assert (result.status, accepted("down")) == (0, FRAMES)
    assert result.values["commands"] == {"sent": 3, "accepted": 3, "failure": None}
    assert sent.values["commands"]["start_s"] > result.values["lock_times_s"]["carrier"]

    result = taus(line, uplink__command_randomizer=False)
    assert accepted("down") == [] and result.values["commands"]["failure"]
    assert "uplink.command_randomizer = True, and the core has False" in result.err
    assert taus(line, transponder__commands=False).values["commands"] is None
    assert not Path("down/commands.bin").exists()


def test_a_recording_takes_whole_frames_as_they_are(taus):
    frames = [TcFrame.set_vr(0x2A5, 0, 200), TcFrame(0x2A5, 0, b"ours", 200), TcFrame(7, 0, b"theirs", 201)]
    write_frames(*frames)
    result = taus("uplink commands --commands frames.bin --clean --out up", duration_s=1.5)
    assert "frame 3 is for spacecraft 7" in result.err
    taus("run up/uplink.sigmf-meta --scenario commands --engine model --out down")
    assert accepted("down") == [frames[1]]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("uplink commands --commands plan.txt --set duration_s=1.5", "raise duration_s from 1.5 to 2"),
        ("uplink commands --commands plan.txt --set duration_s=0.2", "takes no command within 0.2 s"),
        ("sim commands --commands frames.bin", "set downlink.spacecraft_id"),
        ("sim commands --commands frames.bin --set downlink.spacecraft_id=7", "only control frames"),
        ("sim commands --commands absent.txt", "cannot read the command file"),
    ],
)
def test_what_cannot_be_sent_is_refused_and_nothing_is_written(taus, line, cause):
    write_frames(TcFrame.unlock(7))
    result = taus(line)
    assert result.status == 2 and cause in result.err
    assert not Path("out").exists()


def test_theory_gives_the_command_margin(taus):
    def sidebands_over_carrier(index_rad):
        return 2 * (j1(sqrt(2) * index_rad) / j0(sqrt(2) * index_rad)) ** 2

    pd_n0_dbhz = 52 + 10 * log10(sidebands_over_carrier(0.5) / sidebands_over_carrier(0.7))
    for keys, bit_rate_hz, allowed_db in [
        ({}, 4000, 10.59),
        ({"uplink__command_coding": "ldpc"}, 2000, 5.65),
        ({"uplink__command_rate_hz": 62.5}, 62.5, 10.59),
        ({"uplink__command_rate_hz": 31.25}, 31.25, 11.59),
    ]:
        budget = taus("theory commands --json", **keys).values["commands"]
        assert budget["margin_db"] == pytest.approx(pd_n0_dbhz - 10 * log10(bit_rate_hz) - allowed_db)
    assert "the commands' Eb/N0 is 8.1 dB short" in taus("theory commands", uplink__pr_n0_dbhz=42).out
    assert taus("theory quick --json").values["commands"] is None


def test_compare_sends_commands_and_notices_a_frame_that_differs(taus, monkeypatch):
    class Forgetful(Transponder):
        def commands(self):
            return super().commands()[:-1]

    def open_engine(name, configuration):
        return (Forgetful if name == "rtl" else Transponder)(configuration)

    monkeypatch.setattr(compare_command, "open_engine", open_engine)
    result = taus("compare commands --json", duration_s=2)
    assert (result.status, result.values["mismatches"], result.values["command_mismatches"]) == (1, 0, 1)
    assert result.values["commands"] > 3


@pytest.mark.slow
@pytest.mark.parametrize("coding", ["bch", "ldpc"])
def test_the_verilog_and_the_model_take_the_same_commands(taus, coding):
    result = taus("compare commands --json", duration_s=4, uplink__command_coding=coding)
    assert result.status == 0 and result.values["commands"] > 10
