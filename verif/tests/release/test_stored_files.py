"""The files that each release wrote still open, and its example still runs on today's Verilog."""

import csv
import lzma
import shutil
from dataclasses import asdict

import numpy as np
import pytest

from taus_models.formats.recording import open_recording
from taus_models.settings.loading import built_in_scenarios, load_scenario

from .command_line import taus
from .hardware import export
from .records import each_release, recorded

pytestmark = each_release
#: The recorded ranges scatter by centimetres. A nanosecond of the round trip is 15 cm.
RANGE_TOLERANCE_M = 0.15


@pytest.fixture
def stored(release, tmp_path):
    """A copy of the release's files, unpacked."""
    folder = shutil.copytree(release / "files", tmp_path / "stored")
    for packed in folder.rglob("*.xz"):
        packed.with_suffix("").write_bytes(lzma.decompress(packed.read_bytes()))
    return folder


def keys(scenario):
    sections = {f"{name}.": part for name, part in scenario.items() if isinstance(part, dict)}
    sections[""] = {name: value for name, value in scenario.items() if not isinstance(value, dict)}
    return {prefix + key: value for prefix, part in sections.items() for key, value in part.items()}


def ranges_m(path):
    rows = csv.DictReader(path.read_text("utf-8").splitlines())
    return [float(row["range_m"]) for row in rows]


def test_its_scenario_file_and_the_built_in_scenarios_keep_every_value(release, stored):
    for name, values in recorded(release, "files").items():
        today = keys(asdict(load_scenario(name if name in built_in_scenarios() else stored / name)))
        assert {key: today[key] for key in keys(values)} == keys(values), name


def test_its_uplink_recording_opens_whole_and_gives_the_same_downlink(stored):
    recording = open_recording(stored / "short" / "uplink.sigmf-meta")
    written = np.fromfile(stored / "short" / "uplink.sigmf-data", "<i2").reshape(-1, 2)
    assert np.array_equal(np.concatenate(list(recording.adc_chunks(1.0))), written)
    taus("run short/uplink.sigmf-meta --scenario sim/scenario.toml --engine model --out today", stored)
    today, then = (stored / name / "downlink.sigmf-data" for name in ("today", "short-run"))
    assert today.read_bytes() == then.read_bytes()


@pytest.mark.parametrize(
    "source",
    [
        "run/downlink.sigmf-meta",
        "raw.bin --format ci16_le --sample-rate 3.2e6 --timing uplink.json",
    ],
    ids=["its own timing", "the timing that taus uplink printed"],
)
def test_its_downlink_recording_gives_the_same_frames_packets_and_ranges(stored, source):
    shutil.copy(stored / "run" / "downlink.sigmf-data", stored / "raw.bin")
    taus(f"ground {source} --scenario sim/scenario.toml --out today", stored)
    today, then = stored / "today", stored / "ground"
    for name in ("frames.bin", "packets.bin"):
        assert (today / name).read_bytes() == (then / name).read_bytes()
    wanted = ranges_m(then / "ranges.csv")
    assert wanted and ranges_m(today / "ranges.csv") == pytest.approx(wanted, abs=RANGE_TOLERANCE_M, rel=0)


def test_its_build_can_be_programmed(stored):
    command = taus("program build --dry-run", stored)["command"]
    assert command[0] in ("openFPGALoader", "iceprog") and command[-1] == str(stored / "build" / "taus.bin")


@pytest.mark.extended
@pytest.mark.bench
@pytest.mark.parametrize("bus", ["wishbone", pytest.param("axi-lite", marks=pytest.mark.slow)])
def test_its_example_and_settings_run_on_today_s_verilog(stored, bus, run_example, tmp_path):
    for source in export(bus, tmp_path).glob("*.v"):
        shutil.copy(source, stored / bus)
    done = run_example(stored / bus)
    assert done.returncode == 0 and "PASS=1" in done.stdout, done.stdout + done.stderr
