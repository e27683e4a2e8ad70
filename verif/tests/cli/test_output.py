"""Results are whole or absent, and earlier ones are kept."""

import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from taus.output import output_folder
from taus_models.errors import InputError
from taus_verif.terminal.interrupts import stoppable

COMMAND = [sys.executable, "-m", "taus"]


def contents(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_second_run_keeps_the_first_aside(tmp_path, capsys):
    (tmp_path / "notes.txt").write_text("mine")
    for text, names in (("1", "ab"), ("2", "a"), ("3", "a")):
        with output_folder(tmp_path, replaces=["b"]) as folder:
            for name in names:
                (folder / name).write_text(text)
    kept = {"earlier-1/a": b"1", "earlier-1/b": b"1", "earlier-2/a": b"2"}
    assert contents(tmp_path) == {"notes.txt": b"mine", "a": b"3", **kept}
    assert "earlier-2" in capsys.readouterr().err


def test_a_file_in_the_way_is_named(tmp_path):
    (tmp_path / "out").write_text("mine")
    with pytest.raises(InputError, match="it is a file"), output_folder(tmp_path / "out"):
        pass
    assert contents(tmp_path) == {"out": b"mine"}


@pytest.mark.extended
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_ctrl_c_leaves_only_the_earlier_result(tmp_path, stop):
    (tmp_path / "ranges.csv").write_text("earlier")
    line = ["sim", "quick", "--engine", "model", "--set", "duration_s=3000", "--out", tmp_path]

    def heed_ctrl_c():  # a test run in the background inherits it as ignored
        signal.signal(signal.SIGINT, signal.default_int_handler)

    with subprocess.Popen(
        [*COMMAND, *line], stderr=subprocess.PIPE, text=True, preexec_fn=heed_ctrl_c
    ) as process:
        try:
            while process.poll() is None and not list(tmp_path.glob(".partial-*/ranges.csv")):
                time.sleep(0.05)
            time.sleep(1)
            process.send_signal(stop)
            errors = process.communicate(timeout=120)[1]
        finally:
            process.kill()
    assert process.returncode == 130
    assert "Traceback" not in errors
    assert list(tmp_path.iterdir()) == [tmp_path / "ranges.csv"]
    assert contents(tmp_path) == {"ranges.csv": b"earlier"}


def test_a_write_that_fails_midway_leaves_nothing(tmp_path):
    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (4 << 20, 4 << 20))

    line = ["uplink", "quick", "--out", tmp_path / "new" / "deep"]
    result = subprocess.run([*COMMAND, *line], capture_output=True, text=True, preexec_fn=limit_files)
    assert result.returncode == 2
    assert "nothing was written" in result.stderr
    assert "Traceback" not in result.stderr
    assert not list(tmp_path.iterdir())


def test_a_recording_too_large_for_the_disk_is_refused_at_once(taus):
    result = taus("uplink wideband --out a", duration_s=600_000)
    assert result.status == 2
    assert "GB free" in result.err
    assert not Path("a").exists()


def test_help_and_refusals_load_nothing_heavy():
    script = "import sys; from taus.main import main; main(['sim', 'no-such']); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout.split()
    assert "taus.commands.sim" in loaded
    assert not {"numba", "amaranth", "matplotlib", "astropy"} & set(loaded)


def test_an_interrupt_that_python_drops_is_sent_again():
    class Finalized:
        def __del__(self):
            signal.raise_signal(signal.SIGTERM)

    with pytest.raises(KeyboardInterrupt), stoppable():
        Finalized()
        for _ in range(1000):
            time.sleep(0.01)
