"""selftest, monitor and program, as a user runs them."""

import json
import os
import select
import sys
import threading
import tty
from contextlib import contextmanager
from pathlib import Path

import pytest

from taus_models.board.selftest import SelfTest


@contextmanager
def terminal(board):
    """A pseudo-terminal with the simulated board, or nothing, at its far end."""
    far, near = os.openpty()
    tty.setraw(near)
    ending = threading.Event()

    def serve():
        board.timeout = 1e-3
        while not ending.is_set():
            if select.select([far], [], [], 0)[0]:
                board.write(os.read(far, 4096))
            os.write(far, board.read(7))

    thread = threading.Thread(target=serve if board else ending.wait)
    thread.start()
    try:
        yield os.ttyname(near)
    finally:
        ending.set()
        thread.join()
        os.close(far)
        os.close(near)


def test_selftest_through_a_pseudo_terminal(command, board):
    with terminal(board) as port:
        result = command(
            f"selftest --port {port} --delay-s 12.345e-6 --offset-hz -800 --measurements 1 --json"
        )
        seen = command(f"monitor --port {port} --json")
    assert result.status == 0, result.err
    assert result.values["delay_s"] == pytest.approx(12.345e-6, abs=7e-9)
    assert result.values["carrier_offset_hz"] == pytest.approx(-800, abs=20)
    assert seen.values["locks"] == {"carrier": True, "chip": True, "code": True}
    assert seen.values["measurement"]["tau_s"] > 0


def test_selftest_fails_on_a_wrong_delay(command, monkeypatch):
    writes = SelfTest.writes

    def a_quarter_sample_late(test, options, iq):
        return writes(test if test == SelfTest() else SelfTest(delay=test.delay + 16), options, iq)

    monkeypatch.setattr(SelfTest, "writes", a_quarter_sample_late)
    result = command("selftest --port sim --delay-s 1e-6 --measurements 1 --json")
    assert (result.status, result.values["passed"]) == (1, False)
    assert result.values["errors_ns"] == pytest.approx([20.8], abs=7)
    assert "a delay is wrong" in result.err


def test_selftest_names_the_missing_lock(command):
    result = command("selftest --port sim --timeout-s 0.01")
    assert result.status == 1
    assert "only 0 of 3 measurements came: there is no" in result.err
    assert "failed" in result.out


def test_monitor_shows_a_bare_board_acquire(command):
    result = command("monitor --port sim --duration-s 0.35 --interval-s 0.175")
    lines = result.out.splitlines()
    assert "no code lock" not in result.err
    assert len(lines) == 4
    assert "none" in lines[1]
    assert "carrier chip code" in lines[3]
    assert "tau_s" in lines[3]


def test_monitor_sets_a_scenario(command):
    result = command("monitor --port sim --scenario paper --converters if --json")
    assert (result.status, result.values["measurement"], result.values["faults"]) == (0, None, [])
    assert "no carrier lock" in result.values["no_lock"] and result.values["no_lock"] in result.err


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("selftest --port ./absent", "cannot open the port"),
        ("selftest --port sim --delay-s 9", "the code's period"),
        ("selftest --port sim --measurements 0", "1 or more"),
        ("monitor --port sim --set downlink.coding=rs", "reed_solomon"),
        ("monitor --port sim --set downlink.symbol_rate_hz=2e6 --converters if", "real IF"),
        ("program", "taus build"),
        ("program .", "no finished build"),
    ],
)
def test_refusals(command, line, cause):
    result = command(line)
    assert (result.status, cause in result.err) == (2, True), result.err


def test_a_silent_port_is_refused(command):
    with terminal(None) as port:
        result = command(f"monitor --port {port}")
    assert (result.status, "does not answer" in result.err) == (2, True)


@pytest.fixture
def loader(tmp_path, monkeypatch):
    """Puts a stand-in for a programmer, alone, on the PATH. It records its arguments."""
    monkeypatch.setenv("PATH", str(tmp_path))

    def install(name, status=0):
        script = f"import sys; open('called', 'w').write(' '.join(sys.argv[1:])); sys.exit({status})"
        (tmp_path / name).write_text(f"#!{sys.executable}\n{script}\n")
        (tmp_path / name).chmod(0o755)

    return install


def test_program_takes_the_board_from_the_build(command, loader):
    Path("b").mkdir()
    Path("b/taus.bit").write_bytes(bytes.fromhex("FF00FFFFFFBDB3"))
    record = {
        "bitstream": "taus.bit",
        "board": "ulx3s",
        "programmers": ["openFPGALoader"],
        "loader_board": "ulx3s",
    }
    Path("b/build.json").write_text(json.dumps(record))
    assert "apt install openfpgaloader" in command("program b").err
    loader("openFPGALoader")
    assert "was built for ulx3s" in command("program b --board icebreaker").err
    assert command("program b --dry-run").out.startswith("openFPGALoader --board=ulx3s /")
    assert not Path("called").exists()
    assert command("program b --flash").status == 0
    assert Path("called").read_text() == f"--board=ulx3s --write-flash {Path('b/taus.bit').resolve()}"


def test_program_falls_back_on_iceprog_and_reports_its_failure(command, loader):
    Path("own.bin").write_bytes(bytes.fromhex("FF0000FF7EAA997E"))
    loader("iceprog", status=2)
    assert "give --board" in command("program own.bin").err
    assert "no iCE40 or ECP5 bitstream" in command("program iceprog --board icebreaker").err
    result = command("program own.bin --board icebreaker")
    assert (result.status, Path("called").read_text()) == (1, str(Path("own.bin").resolve()))
