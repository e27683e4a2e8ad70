import csv
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from dataclasses import replace

import numpy as np
import psutil
import pytest
from PIL import Image

from taus_models.link import Link
from taus_models.scenario.loading import load_scenario
from taus_verif.campaigns.passes import RangesPass

pytestmark = pytest.mark.extended


def rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def kept(out):
    return {path.name: path.stat().st_mtime_ns for path in out.glob("runs/*.json")}


@pytest.fixture
def copy(reference, tmp_path):
    """A folder that holds the reference's runs."""
    shutil.copytree(reference.out / "runs", tmp_path / "runs")
    return tmp_path


def test_a_point_pools_the_ranges_of_its_seeds(reference):
    scenario = load_scenario(reference.out / "scenario.toml")
    errors_ns = np.concatenate([Link(replace(scenario, seed=n)).fly().good["error_ns"] for n in (1, 2, 3)])
    weak, strong = rows(reference.out / "points.csv")
    assert int(weak["measurements"]) == len(errors_ns)
    assert float(weak["bias_ns"]) == pytest.approx(errors_ns.mean())
    assert float(weak["jitter_ns"]) == pytest.approx(errors_ns.std(ddof=1))
    assert float(weak["jitter_ns_low"]) < float(weak["jitter_ns"]) < float(weak["jitter_ns_high"])
    assert float(strong["expected_ns"]) < float(weak["expected_ns"])
    assert reference.values["points"][0]["jitter_ns"]["value"] == float(weak["jitter_ns"])
    assert [row["seed"] for row in rows(reference.out / "runs.csv")] == ["1", "2", "3"] * 2
    assert Image.open(reference.out / "sweep.png").width > 1000


@pytest.mark.parametrize(("stop", "status"), [(signal.SIGKILL, -signal.SIGKILL), (signal.SIGTERM, 130)])
def test_a_stopped_sweep_resumes_to_the_same_numbers(
    command, wait_for, small_sweep, reference, tmp_path, stop, status
):
    line = [sys.executable, "-m", "taus", *small_sweep, "--jobs", "2", "--out", str(tmp_path)]
    with subprocess.Popen(line, stderr=subprocess.PIPE, text=True) as process:
        wait_for(lambda: kept(tmp_path) or process.poll() is not None)
        workers = psutil.Process(process.pid).children()
        process.send_signal(stop)
        # The workers share this pipe, so it ends only when they have.
        assert "Traceback" not in process.communicate(timeout=300)[1]
    assert process.returncode == status
    assert len(workers) >= 2
    before = kept(tmp_path)
    assert 0 < len(before) < 6
    assert not (tmp_path / "points.csv").exists()

    # With --reuse, an edit to the checkout while the suite runs does not fail this.
    done = command(*small_sweep, "--jobs", 1, "--reuse", "--out", tmp_path)
    assert done.values["runs_made"] == 6 - len(before)
    assert before.items() <= kept(tmp_path).items()
    assert reference.tables(tmp_path) == reference.tables(reference.out)


def test_a_killed_worker_is_reported(wait_for, small_sweep, tmp_path):
    def workers():
        with suppress(psutil.Error):
            return [child for child in parent.children() if "spawn_main" in " ".join(child.cmdline())]

    line = [sys.executable, "-m", "taus", *small_sweep, "--jobs", "2", "--out", str(tmp_path)]
    with subprocess.Popen(line, stderr=subprocess.PIPE, text=True) as process:
        parent = psutil.Process(process.pid)
        wait_for(lambda: len(workers() or ()) == 2)
        workers()[0].kill()
        errors = process.communicate(timeout=300)[1]
    assert process.returncode == 2
    assert "a worker was killed" in errors


def test_another_grid_takes_the_runs_that_it_shares(command, small_sweep, reference, copy):
    done = command(*[word.replace("55,65", "65:55:-10") for word in small_sweep], "--out", copy)
    assert done.values["runs_made"] == 0
    assert done.values["points"] == reference.values["points"][::-1]


def test_damaged_runs_are_made_again(command, small_sweep, reference, copy):
    cut, wrong, other, *_ = copy.glob("runs/*.json")
    cut.write_bytes(cut.read_bytes()[:100])
    wrong.write_bytes(other.read_bytes())
    assert command(*small_sweep, "--jobs", 1, "--out", copy).values["runs_made"] == 2
    assert reference.tables(copy) == reference.tables(reference.out)


def test_runs_of_other_source_count_only_on_request(command, small_sweep, reference, copy):
    (source,), path = reference.values["sources"], next(copy.glob("runs/*.json"))
    older = path.with_name(path.name.replace(source, "older"))
    older.write_text(path.read_text().replace(source, "older"))
    path.unlink()
    reused = command(*small_sweep, "--reuse", "--out", copy).values
    assert (reused["runs_made"], reused["sources"]) == (0, [source, "older"])
    fresh = command(*small_sweep, "--out", copy).values
    assert (fresh["runs_made"], fresh["sources"]) == (1, [source])
    assert older.exists()
    assert (copy / "earlier-1" / "points.csv").exists()


def test_an_edited_geometry_file_is_another_run(tmp_path):
    table, names = tmp_path / "table.csv", set()
    for range_km in (1000, 20000):
        table.write_text(f"time_s,range_km\n0,{range_km}\n100,{range_km}\n")
        names.add(RangesPass(load_scenario("quick", {"geometry.range_table": str(table)}), "model").name)
    assert len(names) == 2


def test_no_range_fails_and_text_stays_text(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    name = "=<b>$\\x$.csv"
    (tmp_path / name).write_text("time_s,range_km\n0,1000\n100,1000\n")
    words = ["--set", "duration_s=0.01", "--vary", f"geometry.range_table={name}", "--seeds", 1]
    done = command("sweep", "quick", *words, "--engine", "model", "--out", "out")
    assert done.status == 1
    assert "no carrier lock" in done.err
    assert rows(tmp_path / "out/points.csv")[0]["geometry.range_table"] == f"'{name}"
    assert "<b>" not in (tmp_path / "out/report.html").read_text()


def test_a_file_is_no_folder_for_results(command, small_sweep, tmp_path):
    (tmp_path / "file").write_text("mine")
    done = command(*small_sweep, "--out", tmp_path / "file")
    assert (done.status, (tmp_path / "file").read_text()) == (2, "mine")
    assert "Choose another --out" in done.err


def test_the_verilog_gives_the_model_s_values(reference):
    scenario = load_scenario(reference.out / "scenario.toml")
    rtl, model = (RangesPass(scenario, engine).perform() for engine in ("rtl", "model"))
    assert rtl.measurements
    assert rtl == model
