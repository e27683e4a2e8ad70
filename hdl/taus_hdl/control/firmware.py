"""The control program. It runs once a block: carrier, then chips, then code."""

from taus_models.core.design import (
    AIDING_FRACTION_BITS,
    LEAST_CLOCK,
    LEVEL_PRODUCT_SHIFT,
    PHASE_BITS,
    STEP_FRACTION_BITS,
)
from taus_models.core.options import BuildOptions
from taus_models.core.registers import CORE_WORDS, REGISTERS

from ..sequencer.assembler import Image
from ..sequencer.expression import CLEAR, SET, Expression, Word, multiply, port
from ..sequencer.isa import QUOTIENT_PEAK, Mode
from ..sequencer.program import CONSTANT_WORDS, Program
from .carrier_search import CarrierSearch
from .code_search import CodeSearch
from .guard import guard_words
from .loop import Loop
from .words import Sink, Source, flags, limit, magnitude, multiply_wide, register

_AIDING_SHIFT = PHASE_BITS + STEP_FRACTION_BITS - AIDING_FRACTION_BITS
_SUMS = (Source.CARRIER_I, Source.CARRIER_Q, Source.CLOCK, Source.TIMING)


def compile_firmware(options: BuildOptions) -> Image:
    return _Firmware(options).compile()


class _Firmware:
    def __init__(self, options: BuildOptions) -> None:
        self._options = options
        registers = [0] * CORE_WORDS
        for each in REGISTERS.values():
            registers[each.address] = options.word if each.name == "options" else each.reset
        self._p = p = Program(registers)
        self._arms = p.variables("block", "carrier_i carrier_q clock timing")
        self._carrier_i, self._carrier_q, self._clock, self._timing = self._arms
        self._searching, self._retry, self._sensing = p.variables("state", "searching retry sensing")
        self._restart, self._flags, self._scratch = p.variables("state", "restart flags scratch")
        self._offset = register("carrier_offset")
        self._search = CarrierSearch(p)
        self._carrier = Loop(p, "carrier", register("carrier_level"), p.variable("carrier.noise"))
        self._chip = Loop(p, "chip", p.variable("chip.amplitude"), register("ranging_noise"))
        self._code = CodeSearch(p, self._chip.amplitude, self._chip.noise, self._flags)

    def compile(self) -> Image:
        p = self._p
        self._clear_registers()
        p.begin()
        self._take_sums()
        p.set([self._flags, self._retry, self._restart], CLEAR)
        with p.If(port(Source.FRESH).is_set):
            self._start()
        with p.Elif(self._searching.is_set):
            self._search.step(self._carrier_i, self._carrier_q, self._try_carrier, self._retry)
        with p.Else():
            self._track()
        self._steer_carrier()
        self._steer_chips()
        self._follow_code()
        if self._options.turnaround:
            self._turn_around()
        self._publish_flags()
        first_setting = min(each.address for each in REGISTERS.values() if each.is_setting)
        guarded = range(first_setting, CORE_WORDS + CONSTANT_WORDS)
        guard_words(p, guarded, rewrite=self._options.memory_parity)
        return p.assemble()

    def _clear_registers(self) -> None:
        """A reset does not reach the memory that holds them."""
        first = REGISTERS["control"].address
        with self._p.CountDown(CORE_WORDS - first):
            self._p.set(Word(Mode.INDEXED, first, "registers[index]"), 0)

    def _take_sums(self) -> None:
        """Each arm becomes 256 times its mean over the block."""
        p = self._p
        for arm, source in zip(self._arms, _SUMS, strict=True):
            before = p.variable(f"{arm.name}_total")
            p.set(arm, multiply(port(source) - before, register("block_scale")))
            p.set(before, port(source))

    def _start(self) -> None:
        p = self._p
        if self._options.memory_parity:
            p.renew_constants()
        losses = [register(f"{stage}_losses") for stage in ("carrier", "chip", "code")]
        p.set(
            [*losses, self._search.anchor, self._carrier.locked, self._carrier.amplitude, self._chip.noise], 0
        )
        self._search.rewind()
        p.set([self._retry, port(Sink.CLEAR_FRESH)], SET)

    def _try_carrier(self, amplitude: Expression) -> None:
        self._carrier.open(amplitude, self._search.found)
        self._carrier.pull_in()
        self._p.set(self._searching, CLEAR)

    def _track(self) -> None:
        """There is time to close one window a block. When both are due, the chips' grows by a block."""
        p, carrier, chip = self._p, self._carrier, self._chip
        carrier.detect(self._carrier_i, self._carrier_q)
        with p.If(carrier.locked.is_set):
            chip.detect(self._clock, self._timing)
        with p.If(carrier.window_full):
            carrier.close_window(skew=False)
            with carrier.judge(), p.If(carrier.locked.is_set):
                p.set(self._search.anchor, carrier.rate)
            with p.If(carrier.lost):
                p.set(self._retry, SET)
        with p.Elif(chip.window_full):
            chip.close_window(skew=True)
            with p.If(self._sensing.is_set):
                self._sense_clock()
            with p.Else():
                self._judge_chips()

    def _sense_clock(self) -> None:
        """With the loop open, measure the range clock against the carrier. Close the loop if it is there."""
        p, chip, found = self._p, self._chip, self._scratch
        with p.If(chip.level < 0):
            p.add(self._flags, flags(slips=1))  # C1: the loop then starts within half a chip
        magnitude(p, found, chip.level, chip.skew)
        limit(p, found, most=QUOTIENT_PEAK)
        with p.If((found > chip.limit) & (found > LEAST_CLOCK)):
            p.set(chip.amplitude, multiply(chip.amplitude, found) + 1 << LEVEL_PRODUCT_SHIFT)
            chip.pull_in()
            p.set(self._sensing, CLEAR)
        with p.Else():
            p.set(self._restart, SET)

    def _judge_chips(self) -> None:
        p, chip = self._p, self._chip
        allowed = (chip.limit >> 1) + chip.limit + register("chip_skew")  # 6 σ, and the setting
        with p.If(chip.locked.is_set & (allowed < abs(chip.skew))):
            p.set(self._restart, SET)
        with chip.judge():
            pass
        with p.If(chip.lost):
            p.set(self._restart, SET)
        with p.If((self._restart & chip.locked).is_set):
            p.add(register("chip_losses"), 1)

    def _steer_carrier(self) -> None:
        p, carrier = self._p, self._carrier
        with p.If(self._retry.is_set):
            with p.If(carrier.locked.is_set):
                p.add(register("carrier_losses"), 1)
                self._search.rewind()
            self._search.attempt()
            p.set(carrier.locked, CLEAR)
            p.set(self._searching, SET)
            p.set(self._offset, self._search.trial)
        with p.Elif(self._searching.is_set):
            p.set(self._offset, self._search.trial)
        with p.Else():
            p.set(self._offset, carrier.filter())
        p.set(port(Sink.CARRIER_STEP), self._offset + register("carrier_centre"))

    def _steer_chips(self) -> None:
        p = self._p
        with p.If(self._restart.is_set | ~self._carrier.locked.is_set):
            self._chip.open(self._carrier.amplitude, 0)
            p.set(self._sensing, SET)
        aid = multiply_wide(self._offset, register("aiding")) << _AIDING_SHIFT
        step = self._chip.filter(aid + register("code_rate_fraction"))
        p.set(port(Sink.CODE_STEP), step + register("code_rate"))

    def _follow_code(self) -> None:
        p = self._p
        with p.If(self._chip.locked.is_set):
            self._code.step()
            with p.If(self._code.locked):
                self._chip.use_gains("code")
                p.add(self._flags, flags(locks={"code": 1}))
            with p.Else():
                self._chip.use_gains("chip")
        with p.Else():
            self._code.reset()
        self._code.freeze()

    def _turn_around(self) -> None:
        p, uplink, downlink = self._p, self._scratch, self._p.variable("turnaround")
        p.set(uplink, self._offset + register("carrier_centre") & self._carrier.locked)
        p.set(downlink, multiply_wide(uplink, register("turnaround_fraction")))
        for bit in range(REGISTERS["turnaround_whole"].width):
            with p.If(register("turnaround_whole") & 1 << bit > 0):
                p.add(downlink, uplink << bit)
        p.set(port(Sink.TURNAROUND_STEP), downlink)

    def _publish_flags(self) -> None:
        carrier = self._carrier.locked & flags(locks={"carrier": 1})
        chip = self._chip.locked & flags(locks={"chip": 1})
        self._p.set(port(Sink.FLAGS), carrier + chip + self._flags)
