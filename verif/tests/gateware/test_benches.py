"""Every block's cocotb bench, and the harness that starts them."""

import os
import shutil
from dataclasses import replace

import pytest
from amaranth import Module
from amaranth.lib import wiring

from taus_verif.benches.catalogue import BENCHES
from taus_verif.benches.control.program import PROGRAMS, ProgramBench
from taus_verif.benches.control.stories import bench_seed, stories_for
from taus_verif.benches.speed import cocotb_samples_per_s
from taus_verif.harness import BenchError, Design, run_bench

pytestmark = pytest.mark.bench
#: So that no run of the stories reaches the harness's time limit.
PARTS = 6
NO_ICARUS = "Icarus Verilog is not installed (Debian: apt install iverilog)"


@pytest.fixture(autouse=True)
def simulator():
    if os.environ.get("TAUS_SIMULATOR") == "icarus" and not shutil.which("iverilog"):
        pytest.skip(NO_ICARUS)


def cases(names, extended):
    return [pytest.param(name, marks=[pytest.mark.extended] * (name == extended)) for name in names]


@pytest.mark.parametrize("name", cases(BENCHES, extended="controller"))
@pytest.mark.counted("test benches, in which a design's Verilog must equal the golden model")
def test_bench(name):
    assert BENCHES[name].run()


@pytest.mark.parametrize("name", cases(PROGRAMS, extended="bare_program"))
def test_control_program(name):
    assert ProgramBench(PROGRAMS[name], bench_seed()).failure() is None


@pytest.mark.slow
@pytest.mark.parametrize(("name", "part"), [(name, part) for name in PROGRAMS for part in range(PARTS)])
def test_every_story_on_the_verilog(name, part):
    stories = stories_for(PROGRAMS[name])[part::PARTS]
    assert len(replace(BENCHES["controller"], options=PROGRAMS[name]).run(stories=stories)) > len(stories)


class Delay(wiring.Component):
    a: wiring.In(4)
    b: wiring.Out(4)

    def elaborate(self, platform):
        m = Module()
        m.d.sync += self.b.eq(self.a)
        return m


@pytest.fixture
def run(tmp_path):
    """Runs a test with this body on a delay of one clock."""

    def run(*body, design=None, **options):
        lines = ["from taus_verif.benches.kit import *", "@bench(clocks=50)", "async def trial(dut):"]
        lines += [f"    {line}" for line in ("await start(dut)", *body)]
        (tmp_path / "trial.py").write_text("\n".join(lines))
        return run_bench(design or Design.of(Delay(), "delay"), str(tmp_path / "trial.py"), **options)

    return run


PLAY = "b = (await play(dut, {'a': [1, 2, 3]}, ['b']))['b']"


def test_a_wrong_row_is_named(run):
    with pytest.raises(BenchError, match="b, row 2: the Verilog gives 2 and the model 7"):
        run(PLAY, "expect('b', b, [0, 1, 7])")


def test_a_test_that_does_not_exist_is_no_pass(run):
    with pytest.raises(BenchError, match="did not run absent"):
        run(tests=["absent"])


def test_a_module_that_cannot_be_imported_is_no_pass(run):
    with pytest.raises(BenchError, match="did not run any test"):
        run("this is not Python!")


def test_a_bench_that_waits_for_ever_times_out(run):
    with pytest.raises(BenchError, match="SimTimeoutError"):
        run("await dut.rst.rising_edge")


def test_the_seed_decides_the_stimulus(run, tmp_path, monkeypatch):
    for seed in ("5", "5", "6"):
        monkeypatch.setenv("TAUS_SEED", seed)
        run(
            "print(generator().random(), file=open(parameters()['log'], 'a'))",
            parameters={"log": str(tmp_path / "log")},
        )
    first, again, other = (tmp_path / "log").read_text().split()
    assert first == again != other


@pytest.mark.extended
def test_waveforms_are_written(run, tmp_path, monkeypatch):
    monkeypatch.setenv("TAUS_WAVES", str(tmp_path / "waves"))
    run(PLAY, "expect('b', b, [0, 1, 2])")
    assert "$enddefinitions" in (tmp_path / "waves/delay-trial.vcd").read_text()


@pytest.mark.skipif(not shutil.which("iverilog"), reason=NO_ICARUS)
def test_icarus_sees_an_x(run, monkeypatch):
    monkeypatch.setenv("TAUS_SIMULATOR", "icarus")
    verilog = """
        module x(input clk, rst, input [3:0] a, output reg [3:0] b);
          always @(posedge clk) b <= b + a;
        endmodule"""
    with pytest.raises(BenchError, match="the Verilog gives X"):
        run(PLAY, "expect('b', b, [0, 1, 3])", design=Design("x", verilog, ("a",)))


def test_the_per_clock_benchmark_gives_a_rate():
    assert cocotb_samples_per_s(500) > 0
