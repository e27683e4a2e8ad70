"""The parts of `make mutate` and `make coverage`, and both on a small block."""

import random
import re
from dataclasses import replace

import pytest
from amaranth import Fragment, Module, Signal
from amaranth.lib import wiring

from taus_hdl import DropIn
from taus_hdl.control import controller
from taus_hdl.control.firmware import compile_firmware
from taus_hdl.pipeline import ram
from taus_hdl.sequencer.expression import Word
from taus_hdl.sequencer.isa import Mode, Op, Output
from taus_hdl.sequencer.program import Program
from taus_models.core.registers import CORE_WORDS
from taus_verif.benches.bench import FULL
from taus_verif.benches.catalogue import BENCHES, BLOCKS
from taus_verif.benches.control import program
from taus_verif.benches.control.program import PROGRAMS, ProgramBench
from taus_verif.harness import BenchError, Design
from taus_verif.mutation import coverage, faults
from taus_verif.mutation.dead_bits import DeadBits
from taus_verif.mutation.faults import Fault, Outcome, verdict
from taus_verif.mutation.mutants import Netlist, lines_of
from taus_verif.mutation.program_mutants import choose, descriptions

pytestmark = pytest.mark.extended

STORY = "acquires_dsn_unaided"


@pytest.mark.bench
def test_a_fault_is_caught_only_when_it_is_switched_on(tmp_path):
    bench = BENCHES["bpsk"]
    netlist = Netlist(bench.design(), bench.inner, tmp_path)
    mutants = netlist.choose(2, seed=1)
    design = netlist.with_all(mutants)
    assert bench.run(design)
    caught = [mutant for mutant in mutants if verdict(bench, netlist, design, mutant) == "caught"]
    assert caught and not any(netlist.is_harmless(mutant) for mutant in caught)


class Redundant(wiring.Component):
    """One register is always 0."""

    a: wiring.In(1)
    b: wiring.Out(1)

    def elaborate(self, platform):
        m = Module()
        never = Signal()
        m.d.sync += [never.eq(never & self.a), self.b.eq(self.a | never)]
        return m


def test_harmless_faults_are_told_from_the_rest(tmp_path):
    netlist = Netlist(Design.of(Redundant(), "redundant"), (), tmp_path)
    mutants = {mutant.description.partition(" in:")[0]: mutant for mutant in netlist.choose(1000, seed=1)}
    stuck = [
        next(each for name, each in mutants.items() if name.startswith(f"{mode} on $and.Y"))
        for mode in ("const0", "const1")
    ]
    assert [netlist.is_harmless(mutant) for mutant in stuck] == [True, False]


class Remembering(wiring.Component):
    a: wiring.In(2)
    b: wiring.Out(1)

    def elaborate(self, platform):
        m = Module()
        read, write = ram(m, "bits", 1, 2)
        m.d.comb += [write.en.eq(self.a[0]), write.addr.eq(self.a[1]), write.data.eq(~read.data)]
        m.d.comb += [read.addr.eq(~self.a[1]), self.b.eq(read.data)]
        return m


def test_every_fault_that_may_be_chosen_on_a_memory_can_be_planted(tmp_path):
    netlist = Netlist(Design.of(Remembering(), "remembering"), (), tmp_path)
    mutants = netlist.choose(1000, seed=1)
    assert any("$mem_v2.RD_ADDR" in mutant.description for mutant in mutants)
    # Three multiplexers feed the write port, and only the enable's has a defined idle value.
    idle = [
        each for each in mutants if re.match(r"inv on \$mux.A.* in: `if \(bits_write_en", each.description)
    ]
    assert len(idle) == 1
    assert f"mutant == 16'h{len(mutants):04x}" in netlist.with_all(mutants).verilog


def test_submodules_with_their_own_bench_are_left_out():
    lines = [
        "assign a_term = x;",
        "assign b_term = x;",
        "// top",
        "x;",
        "// a",
        "y;",
        "// a.deep",
        "z;",
        "// ab",
        "w;",
    ]
    assert lines_of(lines, ("a",)) == {1, 5, 6, 7, 8}


def test_a_fault_that_the_prover_cannot_reach_is_not_harmless(tmp_path):
    """It shows only after 8,192 frames, and ABC runs out of stack on the way there."""
    bench = BLOCKS["queue"]
    netlist = Netlist(bench.design(), bench.inner, tmp_path)
    stuck = "const0 on $dff.Q[53] (waiting_r_data)"
    mutant = next(each for each in netlist.choose(100_000, seed=1) if each.description.startswith(stuck))
    assert not netlist.is_harmless(mutant)


def sections(fragment, path=(), kind=None):
    """The path of each section of the Verilog, and the component and place in it that the section is."""
    components = [each for each in fragment.origins or () if isinstance(each, wiring.Component)]
    kind = (type(components[-1]),) if components else (*kind, path[-1])
    yield ".".join(path), kind
    for inner, name, _ in fragment.subfragments:
        yield from sections(inner, (*path, name), kind)


def unowned(benches):
    """The sections of the core with every option, and of its bus ports, that none of these benches counts."""
    owned = set()
    for bench in benches:
        own = dict(sections(Fragment.get(bench.block(bench.options), None)))
        assert set(bench.inner) <= set(own), f"{bench.name} leaves out a submodule that it does not have"
        foreign = tuple(f"{name}." for name in bench.inner)
        owned |= {kind for path, kind in own.items() if not f"{path}.".startswith(foreign)}
    tops = (Fragment.get(DropIn(bus, FULL), None) for bus in ("wishbone", "axi-lite"))
    # The top of a drop-in only joins the ports to the core.
    return sorted({path for top in tops for path, kind in sections(top) if path and kind not in owned})


def test_every_section_of_the_full_core_belongs_to_a_bench():
    assert unowned(BLOCKS.values()) == []


def test_a_block_that_loses_its_bench_is_noticed():
    left = unowned(BLOCKS[name] for name in ("command_receiver", "frame_acceptor", "frame_checker"))
    assert "core.command.acceptor.farm" in left
    assert not {"core.command", "core.command.acceptor", "core.command.acceptor.checker"} & set(left)


def test_dead_bits_are_told_from_live_ones():
    p = Program([0] * CORE_WORDS)
    flag, unread, half = p.variables("test", "flag unread half")
    p.begin()
    p.set(flag, -1)
    p.set(unread, 5)
    p.set(half, 6)
    with p.If(flag.is_set):
        p.set(Word(Mode.PORT, Output.FIRST_FREE), half >> 1)
    image = p.assemble()
    dead, code = DeadBits(image), image.code

    def harmless(op, argument):
        at = next(n for n, line in enumerate(image.lines) if (line.op, line.argument) == (op, argument))
        return [bit for bit in range(10) if dead.is_harmless(at, code[at] ^ 1 << bit)]

    assert harmless(Op.LOAD, -1) == list(range(9))  # all but the sign
    assert harmless(Op.LOAD, 5) == harmless(Op.HALVE, 0) == list(range(10))
    assert harmless(Op.LOAD, 6) == [0]
    assert harmless(Op.STORE, half.argument) == [9]  # an address has only nine bits


@pytest.mark.parametrize("name", PROGRAMS)
def test_no_fault_that_is_proved_harmless_changes_an_output(name, monkeypatch):
    monkeypatch.setattr(program, "addresses", lambda image: {})  # a dead variable may differ
    bench = ProgramBench(PROGRAMS[name], stories=[STORY])
    dead, code = DeadBits(bench.image), bench.image.code
    failures = {True: [], False: []}
    for flip in choose(bench.image, PROGRAMS[name], 400, seed=1):
        harmless = not flip.constant and dead.is_harmless(flip.address, code[flip.address] ^ 1 << flip.bit)
        failures[harmless].append(bench.failure(*flip.planted(bench.image)))
    assert failures[True] and not any(failures[True]) and any(failures[False])


def test_every_instruction_is_described():
    image = compile_firmware(FULL)
    described = descriptions(image)
    at = next(n for n, line in enumerate(image.lines) if line.name == "guard.reference")
    assert len(described) == len(image.lines)
    assert re.fullmatch(rf"instruction {at}, `store guard.reference`, from guard.py:\d+", described[at])


@pytest.mark.slow
@pytest.mark.bench
@pytest.mark.parametrize("name", PROGRAMS)
def test_the_verilog_and_the_interpreter_judge_a_fault_alike(name, monkeypatch):
    """The same story fails in the same block, or passes."""
    options = PROGRAMS[name]
    bench = ProgramBench(options, stories=[STORY])
    image, seen = bench.image, set()
    for flip in choose(image, options, 12, seed=random.Random(name).randrange(1 << 16)):
        code, data = flip.planted(image)
        faulty = type("Faulty", (type(image),), {"code": code})(**vars(replace(image, data=data)))
        monkeypatch.setattr(controller, "compile_firmware", lambda _, faulty=faulty: faulty)
        verilog, failure = replace(BENCHES["controller"], options=options), bench.failure(code, data)
        design = Design.of(controller.Controller(options), "controller")
        try:
            verilog.run(design, stories=[STORY], read_every=1)
        except BenchError as error:
            block = re.search(r"AssertionError: .* block (\d+)", str(error))
            assert failure and (not block or int(block[1]) == failure[1] - 1), (flip, str(error))
        else:
            assert not failure, flip
        seen.add(bool(failure))
    assert seen == {False, True}


def test_the_gateware_and_the_program_are_judged_apart():
    def outcome(**counts):
        return Outcome([Fault(f"a {kind} one", kind) for kind, count in counts.items() for _ in range(count)])

    outcomes = {"farm": outcome(caught=17, missed=2, harmless=3), "full_program": outcome(caught=1500)}
    report = faults.report(outcomes, seed=3)
    assert not report.passed and "The goal of 95 % is missed in these rows: Gateware." in report.text
    assert "| Gateware | 22 | 3 | 19 | 17 | 89.5 (66.9 to 98.7) |" in report.text
    assert "| Control program | 1,500 | 0 | 1,500 | 1,500 | 100.0 (99.8 to 100.0) |" in report.text
    assert report.text.count("- `farm`: a missed one") == 2
    assert faults.report(outcomes | {"mailbox": outcome(caught=21)}, seed=3).passed
    assert not faults.report({"farm": outcome(harmless=1)}, seed=3).passed


def test_instructions_and_branches_are_judged_apart():
    kinds = {"instructions": coverage.Points(100, []), "branches": coverage.Points(10, ["a jump"])}
    report = coverage.report({"bare_program": coverage.Coverage(kinds)})
    assert not report.passed and "missed in these rows: Control program, branches." in report.text
    assert "| Control program, branches | 10 | 9 | 90.0 (55.5 to 99.7) |" in report.text


@pytest.mark.parametrize("module", [faults, coverage])
def test_a_campaign_of_the_program_resumes(module, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(program, "stories_for", lambda _: [STORY])
    words = ["bare_program", "--jobs", "1", "--out", str(tmp_path)]
    words += ["--program-faults", "60"] * (module is faults)
    assert module.CAMPAIGN.main(words) == 1  # one story is not enough
    first = capsys.readouterr()
    assert module.CAMPAIGN.main(words) == 1
    second = capsys.readouterr()
    assert second.out == first.out and "- `bare_program`: " in first.out and "already done" in second.err
    assert module.CAMPAIGN.main(["absent", "--out", str(tmp_path)]) == 2
    assert "there is no block absent" in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.bench
def test_only_a_block_s_own_lines_are_counted(monkeypatch):
    monkeypatch.setattr(coverage.os, "environ", dict(coverage.os.environ))
    (points,) = coverage.BlockCoverage("mailbox").perform().kinds.values()
    assert points.total > len(points.missed) == 1 and "bytes_read_en" in points.missed[0]


@pytest.mark.slow
@pytest.mark.bench
@pytest.mark.parametrize(("module", "words"), [(faults, ["--faults", "3"]), (coverage, [])])
def test_a_campaign_of_a_block(module, words, tmp_path, capsys):
    assert module.CAMPAIGN.main(["symbol_timer", *words, "--jobs", "1", "--out", str(tmp_path)]) == 0
    assert "| 100.0 (" in capsys.readouterr().out
