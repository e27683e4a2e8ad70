"""A program for a person to read: each line of Python, and under it the instructions that it made."""

import linecache
from itertools import islice
from pathlib import Path

from .assembler import NOTHING, Image
from .isa import Mode, Op
from .lines import Line, Origin

_HEADING = """\
Each line of Python is followed by the instructions that it made. They work on one 32-bit accumulator.
A number in the second column marks the longest run, and gives the clocks spent there; a loop's last jump
counts all its repeats. `#` marks a plain number, `@` a port, and [index + n] an element of an array."""
_BYTECODE_BYTES = 2


def listing(image: Image) -> str:
    rows, origin, path = [_HEADING], None, image.longest_path
    for address, line in enumerate(image.lines):
        if address in (0, image.entry):
            rows += ["", "== on each start ==" if address else "== once, after a reset =="]
        if line.origin and line.origin != origin:
            origin = line.origin
            rows += ["", _python(origin)]
        rows.append(f"{address:8} {path.get(address, ''):>4}  {_instruction(image, line)}".rstrip())
    return "\n".join([*rows, ""])


def _instruction(image: Image, line: Line) -> str:
    if line == NOTHING:
        return "nothing"
    if line.target:
        operand = str(image.places[line.target])
    elif line.op not in (Op.ADD, Op.SUBTRACT, Op.AND, Op.LOAD, Op.STORE):
        operand = ""
    else:
        operand = {Mode.NUMBER: f"#{line.argument}", Mode.PORT: f"@{line.name}"}.get(line.mode, line.name)
    return f"{line.op.name.lower():22}{operand}"


def _python(origin: Origin) -> str:
    file = origin.code.co_filename
    first, last, _, _ = next(islice(origin.code.co_positions(), origin.offset // _BYTECODE_BYTES, None))
    assert first and last
    lines = [linecache.getline(file, number).strip() for number in range(first, last + 1)]
    text = lines[0] if lines[0].startswith("with ") else " ".join(lines)  # a `with` spans its whole body
    text = text.replace("( ", "(").replace(", )", ")")
    return f"{Path(file).name}:{first}  {text}"
