"""The control program's budget and listing, and the sequencer at the ends of its range."""

import gc
import re
from pathlib import Path

import pytest
from amaranth.sim import Simulator

from taus_hdl import BuildOptions, Transponder
from taus_hdl.control import controller
from taus_hdl.control.budget import budget
from taus_hdl.control.firmware import compile_firmware
from taus_hdl.control.report import report
from taus_hdl.sequencer.expression import Word, divide
from taus_hdl.sequencer.isa import CODE_WORDS, DATA_WORDS, JUMP_CLOCKS, PORTS, Input, Mode, Op, Output
from taus_hdl.sequencer.program import CONSTANT_WORDS, Program
from taus_hdl.sequencer.sequencer import Sequencer
from taus_hdl.verilog import to_verilog

pytestmark = pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")
FULL = BuildOptions(wide_search=True, commands=True, command_ldpc=True)
INSTRUCTION = re.compile(r"^ +(\d+) ( *\d*)  [a-z]", re.MULTILINE)


def program(body):
    p = Program([])
    p.begin()
    body(p, p.variable("x"))
    return p.assemble()


def too_long(p, x):
    with p.If(x < 0):
        for _ in range(CODE_WORDS // 2):
            p.add(x, 1)


def too_slow(p, x):
    with p.CountDown(60):
        p.set(x, divide(x, 7))


EXCESSES = {
    "instructions": too_long,
    "clocks": too_slow,
    "data words": lambda p, x: p.array("many", DATA_WORDS),
    "constants": lambda p, x: [p.set(x, 1000 + n) for n in range(CONSTANT_WORDS + 1)],
}


@pytest.mark.parametrize("name", EXCESSES)
def test_a_program_over_its_budget_is_not_built(name, monkeypatch):
    monkeypatch.setattr(controller, "compile_firmware", lambda options: program(EXCESSES[name]))
    with pytest.raises(OverflowError, match=rf"\d+ of \d+ {name}"):
        to_verilog(Transponder(), "top")
    gc.collect()  # Amaranth warns of the blocks left unbuilt, and must not do so in another test


def test_no_option_takes_the_program_over_its_budget():
    bare, full = (budget(compile_firmware(options)) for options in (BuildOptions.only(), FULL))
    assert all(0 < least.used <= most.used <= most.available for least, most in zip(bare, full, strict=True))


def after_a_branch_that_leaves_it(p, x):
    with p.If(x < 0):
        p.set(p.variable("y"), x)
    p.add(x, 1)


def after_a_branch_that_changes_it(p, x):
    with p.If(x < 0):
        p.set(p.variable("y"), 5)
    p.add(x, 1)


def at_the_top_of_a_loop(p, x):
    p.set(x, 3)
    with p.DoWhile(x > 1, 3):
        p.add(x, -1)


def after_the_index_has_moved(p, x):
    (word,) = p.array("x", 1)
    p.index(word)
    p.add(word, 1)


@pytest.mark.parametrize(
    ("body", "loads"),
    [
        (after_a_branch_that_leaves_it, 1),
        (after_a_branch_that_changes_it, 2),
        (at_the_top_of_a_loop, 1),
        (after_the_index_has_moved, 2),
    ],
)
def test_a_word_is_loaded_again_only_if_the_accumulator_may_have_lost_it(body, loads):
    assert sum(line.op == Op.LOAD and line.name.startswith("x") for line in program(body).lines) == loads


def test_the_listing_has_every_instruction_under_its_python():
    image, (text, uses) = compile_firmware(BuildOptions()), report(BuildOptions())
    rows = INSTRUCTION.findall(text)
    assert [int(address) for address, _ in rows] == list(range(uses["instructions"]["used"]))
    assert JUMP_CLOCKS + sum(int(clocks.strip() or 0) for _, clocks in rows) == image.worst_clocks
    assert f"{uses['clocks']['used']} of 2048 clocks" in text
    assert re.search(
        r"\nloop\.py:\d+  p\.add\(self\._error_sum, self\._next_error\)\n"
        r".* add +carrier\.error_sum\n.* store +carrier\.error_sum\n",
        text,
    )
    assert all(line.name for line in image.lines if line.mode != Mode.NUMBER)


@pytest.mark.parametrize("parity", [False, True])
def test_the_last_port_and_the_last_addresses_work_in_the_time_stated(parity):
    """A target in the upper half has the bits of an indexed mode, and must not have the index added."""
    last_input, last_output = (Word(Mode.PORT, PORTS - 1) for _ in range(2))

    def body(p, x):
        p.index(9)
        for skipped in (CODE_WORDS // 2, CODE_WORDS // 2 - 100):
            with p.If(last_input < 0):
                p.set(x, 0)
                for n in range(skipped // 2):
                    p.set(last_output, 1 + n % 2)
            p.set(last_output, divide(last_input, 3 << 15))

    image = program(body)
    assert CODE_WORDS - 100 < len(image.lines) <= CODE_WORDS
    block = Sequencer(image, PORTS - Input.FIRST_FREE, PORTS - Output.FIRST_FREE, parity)

    async def run(context):
        await context.tick().until(block.host.granted)
        for given, quotient, writes in ((300, 101, 2), (-30, -9, CODE_WORDS // 2 - 48)):
            context.set(block.inputs[-1], given)
            context.set(block.start, 1)
            await context.tick()
            context.set(block.start, 0)
            written, clocks = [], 1
            while not context.get(block.host.granted):
                *_, strobes, data, upset = await context.tick().sample(block.strobes, block.data, block.upset)
                assert strobes in (0, 1 << len(block.strobes) - 1) and not upset
                written, clocks = written + [data] * bool(strobes), clocks + 1
            assert len(written) == writes and written[-1] == quotient
        assert clocks == image.worst_clocks

    simulator = Simulator(block)
    simulator.add_clock(1e-8)
    simulator.add_testbench(run)
    simulator.run()


def test_the_manual_gives_the_budget_of_the_full_core():
    page = (Path(__file__).resolve().parents[3] / "docs" / "architecture.md").read_text()
    for use in budget(compile_firmware(FULL)):
        assert f"| {use.name.replace('_', ' ')} | {use.used} | {use.available} |" in page
