"""A shortened program does what the long one does."""

import numpy as np

from taus_hdl.sequencer.isa import Mode, Op
from taus_hdl.sequencer.lines import Label, Line
from taus_hdl.sequencer.reuse import shortened

WORDS = 3
OPS = [Op.LOAD] * 4 + [Op.ADD, Op.ADD, Op.SUBTRACT, Op.AND, Op.STORE, Op.STORE, Op.HALVE]


def drawn(random):
    source, ahead = [Line(Op.LOAD)], []
    for _ in range(60):
        op, chance = OPS[random.integers(len(OPS))], random.random()
        if chance < 0.1:
            ahead.append(Label())
            source.append(Line(Op(random.integers(Op.JUMP.value, Op.JUMP_IF_BUSY.value)), target=ahead[-1]))
        elif chance < 0.25 and ahead:
            source.append(ahead.pop(random.integers(len(ahead))))
        elif op == Op.STORE or chance < 0.7:
            source.append(Line(op, Mode.ADDRESS, int(random.integers(WORDS))))
        else:
            source.append(Line(op, Mode.NUMBER, int(random.choice([-511, -1, 0, 1, 2, 511]))))
    return [*source, *ahead, Line(Op.HALT)]


def run(source, words):
    total, skipping, stored = 0, None, []
    for line in source:
        if skipping or isinstance(line, Label):
            skipping = None if line is skipping else skipping
        elif line.target:
            taken = line.op == Op.JUMP or (total < 0) == (line.op == Op.JUMP_IF_NEGATIVE)
            skipping = line.target if taken else None
        elif line.op == Op.STORE:
            words[line.argument] = total
            stored.append(total)
        else:
            assert -512 <= line.argument < 512
            x = words[line.argument] if line.mode == Mode.ADDRESS else line.argument
            results = {
                Op.LOAD: x,
                Op.ADD: total + x,
                Op.SUBTRACT: total - x,
                Op.AND: total & x,
                Op.HALVE: total >> 1,
            }
            total = results.get(line.op, total)
    return stored, total


def test_random_programs_store_the_same_values():
    random, saved = np.random.default_rng(1), 0
    for _ in range(500):
        source = drawn(random)
        short = list(shortened(source))
        saved += len(source) - len(short)
        for words in random.integers(-600, 600, (3, WORDS)).tolist():
            assert run(short, list(words)) == run(source, list(words))
    assert saved > 1000
