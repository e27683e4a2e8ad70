"""Small parts that every block uses."""

from collections.abc import Iterable
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import memory


def staged(m: Module, value: Any, name: str, stages: int = 1) -> Any:
    """`value`, some clocks later. For data: with no reset, the registers can move into a DSP block."""
    for stage in range(stages):
        register = Signal.like(
            value, name=name if stage == stages - 1 else f"{name}_{stage}", reset_less=True
        )
        m.d.sync += register.eq(value)
        value = register
    return value


def history(m: Module, flag: Value, name: str, stages: int) -> Value:
    """Bit n is `flag` as it was n clocks ago. For strobes: a reset clears it."""
    past = Signal(stages, name=name)
    line = Cat(flag, past)
    m.d.sync += past.eq(line)
    return line


def jam(value: Value, bits: int, width: int) -> Value:
    """value / 2^bits in `width` signed bits, rounded to odd, which adds no DC offset."""
    return Cat(value[: bits + 1].any(), value[bits + 1 : bits + width]).as_signed()


def saturate(value: Value, width: int) -> Value:
    """A signed `value`, held within `width` bits."""
    sign, excess = value[-1], value[width - 1 :]
    fits = excess.all() | ~excess.any()
    return Cat(Mux(fits, value[: width - 1], (~sign).replicate(width - 1)), sign).as_signed()


def table(m: Module, name: str, shape: Any, rows: Iterable[Any], address: Any, in_logic: bool = False) -> Any:
    """The row at `address` of a constant table, a clock later. `in_logic` keeps it out of block RAM."""
    rows = list(rows)
    m.submodules[name] = rom = memory.Memory(
        shape=shape, depth=len(rows), init=rows, attrs={"rom_style": "logic"} if in_logic else None
    )
    port = rom.read_port()
    m.d.comb += port.addr.eq(address)
    return port.data


def ram(m: Module, name: str, width: int, depth: int, init: Iterable[int] = ()) -> tuple[Any, Any]:
    """The read and write ports of a memory. Reading a word while it is written gives anything."""
    m.submodules[name] = block = memory.Memory(shape=width, depth=depth, init=init, attrs={"no_rw_check": 1})
    return block.read_port(), block.write_port()
