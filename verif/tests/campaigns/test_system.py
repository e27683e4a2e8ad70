"""The campaign system, on runs that take no time."""

import json
import random
import shutil
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import psutil
import pytest

from taus_verif import files
from taus_verif.campaigns.system.source import digest_of, source_digest
from taus_verif.campaigns.system.work import Work

pytestmark = pytest.mark.extended


@pytest.fixture
def conduct(toy, campaign):
    return lambda *words: campaign(toy.CAMPAIGN, *words)


def stored(out):
    return {path.name: path.stat().st_mtime_ns for path in out.glob("runs/*.json")}


def is_alive(number):
    try:
        return psutil.Process(number).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_only_missing_runs_are_made_and_each_once(toy, tmp_path):
    numbers = random.Random(1).choices(range(40), k=60)
    runs = list(map(toy.Square, numbers))
    assert Work(tmp_path, jobs=1).complete(runs[:20]).made == len(set(numbers[:20]))
    whole = Work(tmp_path, jobs=2).complete(runs)
    assert whole.made == len(set(numbers) - set(numbers[:20]))
    assert [whole.values(run).square for run in runs] == [number**2 for number in numbers]
    assert whole.sources == {source_digest()}


def test_the_verdict_is_the_exit_status(conduct):
    passed, failed = conduct(1, 2, "--jobs", 1), conduct(1, 2, 10)
    assert [(passed.status, passed.out), (failed.status, failed.out)] == [(0, "5\n"), (1, "105\n")]
    assert "2 of 3 runs are already done" in failed.err


def test_runs_of_other_source_count_only_on_request(conduct, tmp_path):
    conduct(3)
    (path,) = tmp_path.glob("out/toy/runs/*.json")
    older = path.with_name(path.name.replace(source_digest(), "older"))
    older.write_text(path.read_text().replace(source_digest(), "older"))
    shutil.copy(older, path)  # under this source's name, which must not hide where it came from
    assert "runs of other source code: older" in conduct(3, "--reuse").err
    assert "1 runs are damaged or from other source code" in conduct(3).err
    assert json.loads(path.read_text())["source"] == source_digest()
    assert older.exists()


def test_again_drops_only_the_plan_s_runs(toy, tmp_path):
    runs = [toy.Square(number) for number in range(3)]
    Work(tmp_path, jobs=1).complete(runs)
    assert Work(tmp_path, jobs=1, again=True).complete(runs[:2]).made == 2
    assert Work(tmp_path, jobs=1).complete(runs).made == 0


def test_the_digest_follows_the_source_and_not_its_place(tmp_path):
    first, second = tmp_path / "first", tmp_path / "second"
    (first / "inner").mkdir(parents=True)
    for name in ("a.py", "inner/b.cpp", "board.toml"):
        (first / name).write_text(name)
    shutil.copytree(first, second)
    (second / "a.pyc").write_text("compiled")
    digests = [digest_of([second])]
    assert digests == [digest_of([first])]
    for name in ("a.py", "inner/b.cpp", "board.toml"):
        (second / name).write_text("edited")
        digests.append(digest_of([second]))
    (second / "a.py").rename(second / "aa.py")
    assert len({*digests, digest_of([second])}) == 5


def test_no_damage_gives_other_values_or_an_error(toy, tmp_path):
    run, draw = toy.Square(1234), random.Random(1)
    kept = Work(tmp_path).complete([run])
    (path,), values = tmp_path.glob("runs/*.json"), kept.values(run)
    whole = path.read_bytes()
    record = json.loads(whole)
    cut = [whole[:end] for end in range(len(whole) - 1)]
    odd = [b"[]", b"null", b"[" * 100_000, b"\xff\xfe"]
    for key in ("values", "source", "cpu_s", "number"):
        odd += [json.dumps(record | {key: wrong}).encode() for wrong in (None, [], {}, float("nan"))]
    for damaged in cut + odd:
        path.write_bytes(damaged)
        assert kept.load(run) is None
    for at in range(len(whole)):
        path.write_bytes(whole[:at] + bytes([whole[at] ^ 1 << draw.randrange(8)]) + whole[at + 1 :])
        assert (found := kept.load(run)) is None or found.values == values


def test_values_of_the_wrong_type_are_never_stored(toy, tmp_path, monkeypatch):
    monkeypatch.setattr(toy.Square, "perform", lambda run: toy.Squared("4", 1, 1))
    with pytest.raises(ValueError, match=r"values\.square"):
        Work(tmp_path).complete([toy.Square(2)])
    assert not stored(tmp_path)


def test_a_full_disk_keeps_the_earlier_runs(conduct, tmp_path, monkeypatch):
    conduct(1)
    synced = []

    def sync(descriptor):
        synced.append(descriptor)
        if len(synced) > 1:  # the first is the store's own trial of the folder
            raise OSError(28, "No space left on device")

    monkeypatch.setattr(files.os, "fsync", sync)
    done = conduct(1, 2)
    assert (done.status, "No space left" in done.err) == (2, True)
    assert len(list((tmp_path / "out/toy/runs").iterdir())) == len([".gitignore", "the first run"])


def test_a_run_apart_has_a_process_of_one_thread_to_itself(toy, tmp_path):
    runs = [toy.SquareApart(number) for number in range(3)]
    found = list(map(Work(tmp_path, jobs=2).complete(runs).values, runs))
    assert [(values.square, values.threads) for values in found] == [(0, 1), (1, 1), (4, 1)]
    assert len({values.process for values in found}) == 3


@pytest.mark.parametrize(("number", "message"), [(-1, "no negative numbers"), (-2, "a worker was killed")])
def test_a_run_apart_that_fails_says_why(conduct, number, message):
    done = conduct("--apart", "--", number)
    assert (done.status, message in done.err) == (2, True)


@pytest.mark.parametrize("jobs", ["1", "2"])
@pytest.mark.parametrize(("stop", "status"), [(signal.SIGKILL, -signal.SIGKILL), (signal.SIGTERM, 130)])
def test_a_stopped_campaign_leaves_no_tool_running_and_resumes(
    toy, conduct, wait_for, tmp_path, jobs, stop, status
):
    held, out = tmp_path / "held", tmp_path / "out/toy"
    held.mkdir()
    line = [sys.executable, "-m", toy.__name__, "2", "3", "--apart", "--hold", held, "--jobs", jobs]
    with subprocess.Popen(line, stderr=subprocess.PIPE, text=True) as process:
        wait_for(lambda: (stored(out) and list(held.iterdir())) or process.poll() is not None)
        process.send_signal(stop)
        assert "Traceback" not in process.communicate(timeout=300)[1]
    assert process.returncode == status
    (tool,), before = held.iterdir(), stored(out)
    wait_for(lambda: not is_alive(int(tool.name)))
    done = conduct(2, 3)
    assert (done.out, "1 of 2 runs are already done" in done.err) == ("13\n", True)
    assert before.items() < stored(out).items()


def test_timed_runs_are_made_in_turn_by_the_campaign_itself(toy, campaign, tmp_path):
    timed = replace(toy.CAMPAIGN, timed=True)
    assert campaign(timed, 1, 2, "--jobs", 2).status == 2
    assert campaign(timed, 1, 2, 3).status == 0
    records = [json.loads(path.read_text()) for path in tmp_path.glob("out/toy/runs/*.json")]
    assert [record["values"]["process"] for record in records] == [psutil.Process().pid] * 3


def test_the_manual_s_campaign_runs(tmp_path):
    page = Path(__file__).resolve().parents[3] / "docs" / "campaigns.md"
    (tmp_path / "mine.py").write_text(page.read_text().partition("```python\n")[2].partition("```")[0])
    done = subprocess.run([sys.executable, "-m", "mine"], cwd=tmp_path, stdout=subprocess.PIPE, timeout=300)
    assert (done.returncode, done.stdout) == (0, b"0 bad frames in 3 passes\n")
    assert len(stored(tmp_path / "out/frames")) == 3
