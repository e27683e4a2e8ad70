import pytest

from taus.vary import varied_keys
from taus_verif.campaigns.sweep.grid import make_grid

LEVEL = "uplink.pr_n0_dbhz"


def grid_of(scenario, settings, variations, seeds):
    return make_grid(scenario, settings, varied_keys(variations, settings), seeds, "model")


@pytest.mark.parametrize(
    ("text", "values"),
    [
        (f"{LEVEL}=30, 40,35.5", [30, 40, 35.5]),
        (f"{LEVEL}=[30, 40]", [30, 40]),
        (f"{LEVEL}=30:45:5,70", [30, 35, 40, 45, 70]),
        (f"{LEVEL}=10:-10:-10", [10, 0, -10]),
        (f"{LEVEL}=30:39:5", [30, 35]),
        ("ground.dttl_window=0.1:0.3:0.1,auto", [0.1, 0.2, 0.3, None]),
        ("downlink.symbol_rate_hz=1e3:1e6:x10", [1e3, 1e4, 1e5, 1e6]),
        ("downlink.defer_frames=0:2:1", [0, 1, 2]),
        ("Uplink.Code=t4b,'T2B'", ["T4B", "T2B"]),
        ("downlink.crc=yes,no", [True, False]),
        ("geometry.start_utc=2026-01-01T10:00:00", ["2026-01-01T10:00:00"]),
    ],
)
def test_values_reach_the_scenario(text, values):
    grid = grid_of("paper", [], [text], 1)
    (name,) = grid.varied
    section, key = name.split(".")
    assert [getattr(getattr(point.scenario, section), key) for point in grid.points] == values


def test_keys_combine_and_seeds_count_up():
    grid = grid_of("quick", ["seed=7"], [f"{LEVEL}=30,40", "uplink.code=T4B,T2B"], 3)
    assert [tuple(point.keys.values()) for point in grid.points] == [
        (30, "T4B"),
        (30, "T2B"),
        (40, "T4B"),
        (40, "T2B"),
    ]
    assert [point.seeds for point in grid.points] == [[7, 8, 9]] * 4


def test_a_varied_key_can_mend_a_set_one():
    settings = ["downlink.coding=rs", "downlink.rs_interleave=1"]
    assert len(grid_of("paper", settings, ["downlink.frame_bytes=100,223"], 1).points) == 2


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--vary uplink.pr_n0=30", f"did you mean {LEVEL}"),
        (f"--vary {LEVEL}", "lacks a value"),
        (f"--vary {LEVEL}=30,,40", "lacks a value"),
        (f"--vary {LEVEL}=30,30.0", "twice"),
        (f"--vary {LEVEL}=30,900", "out of range"),
        *(
            (f"--vary {LEVEL}={steps}", "FIRST:LAST:STEP")
            for steps in ("30:40", "30:40:0", "40:30:5", "a:b:c")
        ),
        *(
            (f"--vary {LEVEL}={steps}", "FIRST:LAST:STEP")
            for steps in ("0:9:x2", "1:9:x1", "1:9:x0", "1:nan:1")
        ),
        (f"--vary {LEVEL}=0:100:1e-30", "over 1,000 points"),
        (f"--vary {LEVEL}=0:99:1 --vary downlink.pt_n0_dbhz=0:99:1", "10,000 points"),
        (f"--vary {LEVEL}=0:99:1 --seeds 2000", "100,000 runs"),
        (f"--vary {LEVEL}=30 --vary {LEVEL}=40", "given twice"),
        (f"--vary {LEVEL}=30 --set {LEVEL}=40", "given twice"),
        ("--vary seed=1,2", "--seeds N"),
        ("--vary transponder.sample_rate_hz=8e6,1e6", "at transponder.sample_rate_hz=1000000: "),
        ("--seeds 0", "whole number from 1"),
        ("--jobs -1", "whole number from 1"),
        ("--scheduler=", "it is empty"),
    ],
)
def test_bad_input_is_refused_before_any_work(command, tmp_path, words, message):
    done = command("sweep", "paper", *words.split(), "--out", tmp_path / "out")
    assert done.status == 2
    assert message in done.err
    assert not (tmp_path / "out").exists()
