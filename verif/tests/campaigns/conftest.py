import io
import json
import os
import time
from contextlib import redirect_stderr, redirect_stdout
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace

import pytest

from taus.main import main

_PATIENCE_S = 300


def _captured(program, words):
    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err):
        try:
            status = program(list(map(str, words)))
        except SystemExit as stop:
            status = stop.code
    return SimpleNamespace(status=status, out=out.getvalue(), err=err.getvalue())


def _run(*words):
    """Runs a command line in this process, with `--json`."""
    done = _captured(main, [*words, "--json"])
    done.values = json.loads(done.out or "null")
    return done


def _wait_for(condition):
    deadline = time.monotonic() + _PATIENCE_S
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.005)
    return found


@pytest.fixture(scope="session")
def command():
    return _run


@pytest.fixture
def campaign(tmp_path, monkeypatch):
    """Runs a campaign's program in this process, from the test's folder."""
    monkeypatch.chdir(tmp_path)
    return lambda chosen, *words: _captured(chosen.main, words)


@pytest.fixture
def toy(monkeypatch):
    """The module of the toy campaign, which the processes that a test starts can import too."""
    folder = str(Path(__file__).parent / "toys")
    monkeypatch.syspath_prepend(folder)
    monkeypatch.setenv("PYTHONPATH", folder, prepend=os.pathsep)
    return import_module("toy_campaign")


@pytest.fixture(scope="session")
def wait_for():
    return _wait_for


@pytest.fixture(scope="session")
def small_sweep():
    """The words of a sweep of two points and three seeds, on a link that ranges within a second."""
    keys = ("duration_s=1.2", "transponder.chip_loop_bw_hz=20", "transponder.carrier_loop_bw_hz=60")
    settings = [word for key in (*keys, "geometry.prediction_error_hz=0") for word in ("--set", key)]
    return [
        "sweep",
        "quick",
        *settings,
        "--vary",
        "uplink.pr_n0_dbhz=55,65",
        "--seeds",
        "3",
        "--engine",
        "model",
    ]


@pytest.fixture(scope="session")
def reference(small_sweep, tmp_path_factory):
    """That sweep in one piece, in one process. `tables(folder)` gives the bytes that must not differ."""
    out = tmp_path_factory.mktemp("reference")
    done = _run(*small_sweep, "--jobs", 1, "--out", out)
    assert done.status == 0, done.err

    def tables(folder):
        return [(folder / name).read_bytes() for name in ("points.csv", "runs.csv")]

    return SimpleNamespace(out=out, values=done.values, tables=tables)
