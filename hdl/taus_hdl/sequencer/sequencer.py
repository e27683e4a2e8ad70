"""The processor: five stages, an instruction a clock, and no interlocks.

The assembler keeps the distances.
"""

from functools import reduce
from operator import or_
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from ..pipeline import history, ram, staged, table
from .arithmetic import Arithmetic
from .assembler import Image
from .isa import DATA_WORDS, INDEX_BITS, WORD_BITS, Input, Instruction, Mode, Op, Output


class HostPort(wiring.Signature):
    """The data memory, between runs of the program.

    address  in words
    w_data   stored if `write` is high while the access is `granted`
    r_data   two clocks after the access is `granted`
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "address": Out(range(DATA_WORDS)),
                "write": Out(1),
                "w_data": Out(WORD_BITS),
                "granted": In(1),
                "r_data": In(WORD_BITS),
            }
        )


class Sequencer(wiring.Component):
    """Runs `image` from address 0 after reset, and from its entry on each `start`, until it halts.

    A `start` while the program runs abandons that run, and is shown on `overrun`. With `parity`,
    both memories have a check bit, and `upset` shows that the program has just used a word that fails it.
    The code is then held twice, and a bad instruction makes the sequencer change to the other copy.

    inputs   the words of the user's input ports, sampled two clocks before their instruction acts
    strobes  a bit for each of the user's output ports, high while it is written
    data     the word being written
    """

    def __init__(self, image: Image, inputs: int, outputs: int, parity: bool = False) -> None:
        self._image, self._parity = image, parity
        super().__init__(
            {
                "start": In(1),
                "overrun": Out(1),
                "upset": Out(1),
                "inputs": In(signed(WORD_BITS)).array(inputs),
                "strobes": Out(outputs),
                "data": Out(signed(WORD_BITS)),
                "host": In(HostPort()),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.arithmetic = unit = Arithmetic()
        read, write = ram(
            m, "variables", WORD_BITS + self._parity, DATA_WORDS, self._checked(self._image.data, WORD_BITS)
        )
        accumulator = Signal(signed(WORD_BITS), reset_less=True)
        index = Signal(INDEX_BITS, reset_less=True)
        code = self._image.code
        counter = Signal(range(len(code)))
        running = Signal(init=1)
        # Whether stages 1 to 3 hold an instruction that is to act.
        live = Signal(3)
        flush = Signal()

        # Stages 0 and 1: fetch.
        spare = Signal(int(self._parity), reset_less=True)
        rows = [word for word in self._checked(code, Instruction.size) for _ in range(1 + self._parity)]
        word = staged(m, self._fetch(m, rows, Cat(spare, counter)), "fetched")
        fetched = Instruction(word[: Instruction.size])

        # Stage 2: address the operand.
        address = Signal(max(len(counter), len(read.addr)))
        indexed = (fetched.mode == Mode.INDEXED) & ~fetched.op[-1]
        m.d.comb += address.eq(fetched.as_value()[: len(address)] + Mux(indexed, index, 0))
        m.d.comb += read.addr.eq(Mux(running, address, self.host.address))
        ports = {
            Input.PRODUCT: unit.product,
            Input.PRODUCT_LOW: unit.product_low,
            Input.QUOTIENT: unit.quotient,
        }
        sources = [*(ports[Input(n)] for n in range(Input.FIRST_FREE)), *self.inputs]
        number = fetched.argument[: ceil_log2(len(sources))]
        literal = Signal(signed(WORD_BITS), reset_less=True)
        with m.If(fetched.mode == Mode.PORT):
            m.d.sync += literal.eq(reduce(or_, (Mux(number == n, each, 0) for n, each in enumerate(sources))))
        with m.Else():
            m.d.sync += literal.eq(fetched.argument.as_signed())
        op, to_port = staged(m, fetched.op, "op"), staged(m, fetched.mode == Mode.PORT, "to_port")
        is_literal = staged(m, live[1] & fetched.mode[0], "is_literal")
        negate = staged(m, live[1] & (fetched.op == Op.SUBTRACT), "negate")
        argument = staged(m, address, "argument")

        # Stage 3: take the operand, and decode.
        operand = Signal(signed(WORD_BITS), reset_less=True)
        m.d.sync += operand.eq(Mux(is_literal, literal, read.data[:WORD_BITS]) ^ negate.replicate(WORD_BITS))
        borrow, target = staged(m, negate, "borrow"), staged(m, argument, "target")
        does = {each: Signal(name=f"does_{each.name.lower()}") for each in Op}
        strobes = Signal(Output.FIRST_FREE + len(self.strobes))
        m.d.sync += [flag.eq(0) for flag in (*does.values(), strobes)]
        with m.If(live[2] & ~flush):
            with m.If((op == Op.STORE) & to_port):
                m.d.sync += strobes.eq(1 << argument[: ceil_log2(len(strobes))])
            with m.Else():
                m.d.sync += [flag.eq(op == each) for each, flag in does.items()]

        # Stage 4: act.
        with m.If(does[Op.ADD] | does[Op.SUBTRACT]):
            m.d.sync += accumulator.eq((Cat(1, accumulator) + Cat(borrow, operand))[1:])
        with m.Elif(does[Op.AND]):
            m.d.sync += accumulator.eq(accumulator & operand)
        with m.Elif(does[Op.LOAD]):
            m.d.sync += accumulator.eq(operand)
        with m.Elif(does[Op.HALVE]):
            m.d.sync += accumulator.eq(accumulator >> 1)
        with m.Elif(does[Op.DROP_BYTE]):
            m.d.sync += accumulator.eq(accumulator >> 8)
        with m.Elif(does[Op.DOUBLE]):
            m.d.sync += accumulator.eq(accumulator << 1)
        with m.If(strobes[Output.INDEX]):
            m.d.sync += index.eq(accumulator)

        jump = (
            does[Op.JUMP]
            | Mux(accumulator[-1], does[Op.JUMP_IF_NEGATIVE], does[Op.JUMP_UNLESS_NEGATIVE])
            | does[Op.JUMP_IF_BUSY] & unit.busy
        )
        m.d.comb += flush.eq(jump | does[Op.HALT] | self.start)
        m.d.sync += [live.eq(Mux(flush, 0, Cat(running, live))), self.overrun.eq(self.start & running)]
        with m.If(self.start):
            m.d.sync += [counter.eq(self._image.entry), running.eq(~running)]
        with m.Elif(does[Op.HALT]):
            m.d.sync += running.eq(0)
        with m.Elif(jump):
            m.d.sync += counter.eq(target)
        with m.Elif(running):
            m.d.sync += counter.eq(counter + 1)

        stored = Mux(running, accumulator, self.host.w_data)[:WORD_BITS]
        if self._parity:
            # Inverting all 32 bits of the operand leaves its parity as it was.
            used = Cat(does[each] for each in (Op.ADD, Op.SUBTRACT, Op.AND, Op.LOAD)).any()
            bad_word = staged(m, operand.xor() ^ staged(m, read.data[WORD_BITS], "check_bit"), "bad_word")
            from_memory = history(m, used & staged(m, ~is_literal, "was_word"), "from_memory", 1)[1]
            bad_code = live[2] & staged(m, word.xor(), "bad_code")
            m.d.sync += self.upset.eq(bad_word & from_memory | bad_code)
            other_copy = staged(m, ~spare, "other_copy", 3)
            with m.If(bad_code):
                m.d.sync += spare.eq(other_copy)
            stored = Cat(stored, stored.xor())

        m.d.comb += [
            self.host.granted.eq(~running & ~self.start),
            self.host.r_data.eq(operand),
            write.addr.eq(Mux(running, target, self.host.address)),
            write.data.eq(stored),
            write.en.eq(does[Op.STORE] | self.host.write & self.host.granted),
            self.data.eq(accumulator),
            self.strobes.eq(strobes[Output.FIRST_FREE :]),
            unit.data.eq(accumulator),
            unit.set_operand.eq(strobes[Output.OPERAND]),
            unit.set_addend.eq(strobes[Output.ADDEND]),
            unit.multiply.eq(strobes[Output.MULTIPLY]),
            unit.accumulate.eq(strobes[Output.ACCUMULATE]),
            unit.divide.eq(strobes[Output.DIVIDE]),
        ]
        return m

    def _fetch(self, m: Module, rows: list[int], address: Value) -> Any:
        """The row at `address`, a clock later.

        A power of two of rows fills block RAMs with no multiplexer behind them, so the rest is a table apart.
        The two copies that parity needs are too many for a small FPGA anyway, and stay in one.
        """
        width, bits = Instruction.size + self._parity, len(rows).bit_length() - 1
        if self._parity or len(rows) == 1 << bits:
            return table(m, "code", width, rows, address)
        first = table(m, "code", width, rows[: 1 << bits], address[:bits])
        rest = table(m, "more_code", width, rows[1 << bits :], address[:bits])
        return Mux(staged(m, address[bits], "in_more_code"), rest, first)

    def _checked(self, words: list[int], width: int) -> list[int]:
        return [word | (word.bit_count() & self._parity) << width for word in words]
