"""The sequencer with its language: the same formulas run as a program on the Verilog, and in Python."""

from collections.abc import Callable
from functools import cache
from types import SimpleNamespace
from typing import Any

import numpy as np

from taus_hdl.sequencer import expression
from taus_hdl.sequencer.assembler import Image
from taus_hdl.sequencer.expression import Word
from taus_hdl.sequencer.isa import DATA_WORDS, Input, Mode, Output
from taus_hdl.sequencer.program import Program

from ..kit import Dut, bench, expect, generator, idle, play, reset, signed, start, strobes, values

INPUTS, OUTPUTS = 4, 5
_RUNS, _TABLE = 40, 100
#: The first data words: the host's two, the count of runs, and the program's constants.
_GIVEN, _ANSWER, _COUNT, _FIRST_CONSTANT = range(4)

_FORMULAS: tuple[Callable[..., Any], ...] = (
    lambda a, b, c, d, _: a + b - c,
    lambda a, b, c, d, _: 5 - (a & b) - (c - d),
    lambda a, b, c, d, _: (a >> 3) + (c >> 17) + (d >> 8) + (b << 2) - 123_456_789,
    lambda a, b, c, d, _: (d << 1) + d + 511,
    lambda a, b, c, d, _: abs(a - b) + abs(c) + -512 + (d & 512),
    lambda a, b, c, d, math: math.multiply(a, (b & 0xFFFF) - 0x8000),
    lambda a, b, c, d, math: math.accumulate(d, -321, math.multiply(c, 77)),
    lambda a, b, c, d, math: math.accumulate(b, 12_345, a),
    lambda a, b, c, d, math: math.divide(a >> 1, abs(b) + 1),
)
_CONDITIONS: tuple[Callable[..., Any], ...] = (
    lambda a, b, c: (a < b) & (b >= c),
    lambda a, b, c: (a > 1) | ~(c <= b),
    lambda a, b, c: ~((a >= 0) & (b < 0) | (c > a)),
)


@cache
def image() -> Image:
    p = Program([0, 0, 0])
    inputs = [Word(Mode.PORT, Input.FIRST_FREE + n) for n in range(INPUTS)]
    outputs = [Word(Mode.PORT, Output.FIRST_FREE + n) for n in range(OUTPUTS)]
    given, answer, count = (Word(Mode.ADDRESS, n) for n in (_GIVEN, _ANSWER, _COUNT))
    a, b, c, total = p.variables("test", "a b c total")
    table = p.array("table", _TABLE + 1)
    p.set(count, 0)
    with p.CountDown(_TABLE + 1, total, 5):
        p.set(table[0], total - 5 << 3)
    p.begin()
    p.renew_constants()
    for word, port in zip((a, b, c), inputs, strict=False):
        p.set(word, port)
    for n, formula in enumerate(_FORMULAS):
        p.set(outputs[n % OUTPUTS], formula(a, b, c, inputs[3], expression))
    for first, second in zip(_CONDITIONS, _CONDITIONS[1:] + _CONDITIONS[:1], strict=True):
        with p.If(first(a, b, c)):
            p.set(outputs[0], 1)
        with p.Elif(second(a, b, c)):
            p.set(outputs[0], 2)
        with p.Else():
            p.set(outputs[0], 3)
    p.index((a & 63) + (b & 31))
    p.set(total, (a & 7) + 1)
    p.set(outputs[1], table[1] - table[0] + table[1])
    with p.DoWhile(total > 0, 8):
        p.set([total, outputs[2]], total - 1)
    p.add(count, 1)
    p.set(answer, given + count)
    return p.assemble()


def _written(a: Any, b: Any, c: Any, d: Any) -> list[tuple[int, int]]:
    """The output's number and the word, for each write of one run."""
    from taus_models.transponder import fixed  # it needs numba, which only the bench has time for

    math = SimpleNamespace(
        **vars(fixed), accumulate=lambda value, factor, addend: value * factor + addend >> 16
    )
    writes = [(n % OUTPUTS, fixed.wrap(formula(a, b, c, d, math))) for n, formula in enumerate(_FORMULAS)]
    holds = [condition(a, b, c) for condition in _CONDITIONS]
    writes += [
        (0, 1 if first else 2 if second else 3)
        for first, second in zip(holds, np.roll(holds, -1), strict=True)
    ]
    return [*writes, (1, (a & 63) + (b & 31) + 2 << 3), *((2, left) for left in range(a & 7, -1, -1))]


async def host_write(dut: Dut, words: list[tuple[int, int]]) -> None:
    address, data = np.array(words).T
    await play(dut, {"host_address": address, "host_w_data": data, "host_write": [1] * len(words) + [0]}, [])


async def host_read(dut: Dut, addresses: Any) -> Any:
    return (await play(dut, {"host_address": addresses}, ["host_r_data"], len(addresses) + 2))["host_r_data"][
        2:
    ]


async def _start(dut: Dut) -> None:
    await start(dut)
    await halted(dut)


async def halted(dut: Dut) -> None:
    await dut.host_granted.rising_edge
    await idle(dut, 1)


@bench()
async def runs_its_language_as_python_does(dut: Dut) -> None:
    rng, worst_clocks = generator(), image().worst_clocks
    await _start(dut)
    for run in range(1, _RUNS + 1):
        # Comparisons go by the sign of a difference, so only the last input takes every value.
        a, b, c = values(rng, 30, 3, signed=True)
        d, given = values(rng, 32, 2, signed=True)
        await host_write(dut, [(_GIVEN, given)])
        inputs = {f"inputs_{n}": value for n, value in enumerate((a, b, c, d))}
        # The host tries to write throughout the run, and must not get through.
        intrusion = {"host_write": [1] * 100 + [0], "host_w_data": ~given, "start": [1, 0]}
        got = await play(
            dut, inputs | intrusion, ["strobes", "data", "host_granted", "overrun", "upset"], worst_clocks + 1
        )
        rows = np.flatnonzero(got["strobes"])
        writes = np.stack([got["strobes"][rows], signed(got["data"][rows], 32)], axis=1)
        expect("writes", writes, [(1 << output, word) for output, word in _written(a, b, c, d)])
        assert (
            got["host_granted"][-1]
            and not got["host_granted"][: rows[-1]].any()
            and not (got["overrun"] | got["upset"]).any()
        )
        expect("answer", await host_read(dut, [_ANSWER, _COUNT]), [(given + run) % (1 << 32), run])


@bench()
async def abandons_a_run_that_is_overtaken(dut: Dut) -> None:
    worst_clocks = image().worst_clocks
    await _start(dut)
    for late in (1, 2, 7, 30):
        got = await play(dut, {"start": strobes([0, late], worst_clocks)}, ["overrun"])
        expect("overrun", np.flatnonzero(got["overrun"]), [late + 1])
    await play(dut, {"start": [1, 0]}, [], worst_clocks + 1, at=[])
    expect("runs that ended", await host_read(dut, [_COUNT]), [1])


@bench()
async def lets_the_host_reach_every_word(dut: Dut) -> None:
    await _start(dut)
    addresses = generator().permutation(DATA_WORDS)
    kept, words = await host_read(dut, addresses), values(generator(), 32, DATA_WORDS)
    for contents in (words, kept):
        await host_write(dut, list(zip(addresses, contents, strict=True)))
        expect("words", await host_read(dut, addresses), contents)


async def _is_upset(dut: Dut) -> bool:
    """In one run. A reset follows, since a wrong instruction may have done anything."""
    got = await play(dut, {"start": [1, 0]}, ["upset"], image().worst_clocks + 1)
    await reset(dut)
    await halted(dut)
    return bool(got["upset"].any())


@bench()
async def flags_a_flipped_variable_that_it_uses(dut: Dut) -> None:
    """Not one that it leaves alone, nor a constant, which it stores afresh."""
    await _start(dut)
    for address, used in ((_GIVEN, True), (DATA_WORDS - 1, False), (_FIRST_CONSTANT, False)):
        word = dut.variables_words[address]
        sound = int(word.value)
        for bit in (len(word) - 1, *generator().integers(len(word), size=3).tolist()):
            word.value = sound ^ 1 << bit
            assert await _is_upset(dut) == used
            word.value = sound


@bench()
async def changes_to_the_other_copy_of_a_flipped_instruction(dut: Dut) -> None:
    await _start(dut)
    for turn, bit in enumerate(generator().permutation(len(dut.code_words[0]))[:6].tolist()):
        word = dut.code_words[2 * (image().entry + turn) + turn % 2]
        sound = int(word.value)
        word.value = sound ^ 1 << bit
        assert [await _is_upset(dut) for _ in range(2)] == [True, False]
        word.value = sound
