"""The control program. It runs once a block: carrier, then chips, then code."""

from taus_models.core import command_design
from taus_models.core.design import AIDING_FRACTION_BITS, PHASE_BITS, STEP_FRACTION_BITS
from taus_models.core.options import BuildOptions
from taus_models.core.registers import CORE_WORDS, REGISTERS

from ..sequencer.assembler import Image
from ..sequencer.expression import CLEAR, SET, Expression, Word, multiply, port
from ..sequencer.isa import FACTOR_BITS, Mode
from ..sequencer.program import CONSTANT_WORDS, Program
from .carrier_loop import CarrierLoop
from .carrier_search import CarrierSearch
from .clock_search import ClockSearch
from .code_search import CodeSearch
from .guard import guard_words
from .level import Level
from .lookout import Lookout
from .loop import Loop
from .notch import Notch
from .skew import judge_skew
from .words import Sink, Source, flags, mode, multiply_wide, register

_AIDING_SHIFT = PHASE_BITS + STEP_FRACTION_BITS - AIDING_FRACTION_BITS
_COMMAND_AIDING_SHIFT = command_design.AIDING_FRACTION_BITS - FACTOR_BITS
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
        self._searching, self._scratch = p.variables("state", "searching scratch")
        #: What holds for one block only.
        self._passing = p.variables("state", "retry restart pause flags modes")
        self._retry, self._restart, self._pause, self._flags, self._modes = self._passing
        self._offset = register("carrier_offset")
        self._search = CarrierSearch(p, options.wide_search)
        self._carrier, self._notch = CarrierLoop(p, self._search.avoiding.is_set), Notch(p)
        self._lookout = Lookout(p, self._carrier, self._search, options.commands)
        self._chip = Loop(p, "chip", p.variable("chip.amplitude"), register("ranging_noise"), settles=True)
        self._clock_search = ClockSearch(p, self._chip)
        self._level = Level(p, self._chip)
        self._code = CodeSearch(p, self._chip.amplitude, self._chip.noise, self._flags, options.commands)

    def compile(self) -> Image:
        p = self._p
        self._clear_registers()
        p.begin()
        self._take_sums()
        p.set(self._passing, CLEAR)
        with p.If(port(Source.FRESH).is_set):
            self._start()
        with p.Elif(self._searching.is_set):
            with self._search.waking(self._carrier_i):
                self._lookout.begin_round()
                p.set(self._retry, SET)
            with p.Else():
                self._search.step(self._carrier_i, self._carrier_q, self._try_carrier, self._retry)
        with p.Else():
            self._track()
        self._steer_carrier()
        self._steer_chips()
        self._follow_code()
        if self._options.turnaround:
            self._turn_around()
        if self._options.commands:
            self._steer_subcarrier()
        self._publish_flags()
        self._publish_modes()
        self._level.publish()
        first_setting = min(each.address for each in REGISTERS.values() if each.is_setting)
        guarded = range(first_setting, CORE_WORDS + CONSTANT_WORDS)
        guard_words(p, guarded, rewrite=self._options.memory_parity)
        return p.assemble()

    def _clear_registers(self) -> None:
        """A reset does not reach the memory that holds them."""
        first = REGISTERS["control"].address
        with self._p.CountDown(CORE_WORDS - first):
            self._p.set(Word(Mode.INDEXED, first, "registers[index]"), 0)
        if self._options.more_word:  # the one constant that lies among them
            self._p.set(register("more_options"), self._options.more_word)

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
        carrier = self._carrier
        p.set([*losses, *self._lookout.state, *self._notch.state, *self._search.state, self._level.jitter], 0)
        p.set(
            [carrier.locked, carrier.amplitude, carrier.rate, self._chip.noise, self._clock_search.anchor], 0
        )
        self._search.rewind()
        p.set([self._retry, port(Sink.CLEAR_FRESH)], SET)

    def _try_carrier(self, amplitude: Word) -> None:
        self._carrier.start(amplitude, self._search.found, self._search.weak)
        self._p.set(self._searching, CLEAR)

    def _track(self) -> None:
        """There is time to close one window a block, or else to measure the level. What is left waits."""
        p, carrier, chip, clock = self._p, self._carrier, self._chip, self._clock_search
        self._notch.filter(self._carrier_q, self._search.spur - carrier.rate & self._search.avoiding)
        carrier.detect(self._carrier_i, self._carrier_q)
        with p.If(carrier.locked.is_set):
            self._level.detect(self._carrier_i)
            chip.detect(self._clock, self._timing)
        with p.If(carrier.window_full):
            carrier.close_window()
            with carrier.judge(), p.If(carrier.locked.is_set):
                p.set(self._search.anchor, carrier.rate)
            with p.If(carrier.lost):
                p.set(self._retry, SET)
        with p.Elif(chip.window_full):
            self._level.close_window()
            chip.close_window()
            with p.If(clock.sensing.is_set | clock.underrated):
                with p.If(clock.sensing.is_set & (chip.level < 0)):
                    p.add(self._flags, flags(slips=1))  # C1: the loop then starts within half a chip
                clock.sense(self._restart)
            with p.Else():
                self._judge_chips()
        with p.Elif(self._level.due.is_set):
            self._level.measure()

    def _judge_chips(self) -> None:
        p, chip = self._p, self._chip
        judge_skew(p, chip, self._restart)
        with chip.judge(), p.If(chip.locked.is_set & ~self._restart.is_set):
            self._clock_search.remember()
            self._level.take_window()
        with p.If(chip.lost):
            p.set(self._restart, SET)
        with p.If((chip.locked & self._restart).is_set):
            p.add(register("chip_losses"), 1)

    def _steer_carrier(self) -> None:
        p, carrier = self._p, self._carrier
        with p.If(self._retry.is_set | self._lookout.leaving.is_set):
            with p.If(carrier.locked.is_set):
                p.add(register("carrier_losses"), 1)
                self._search.rewind()
                self._search.await_return(carrier.amplitude, unless=self._lookout.leaving.is_set)
                self._lookout.unlock(self._pause)
            self._lookout.count_attempt(self._modes)
            self._search.attempt(self._pause)
            p.set(self._searching, SET)
            p.set(carrier.locked, CLEAR)
        with p.If(self._searching.is_set):
            p.set(self._offset, self._search.trial)
        with p.Else():
            p.set(self._offset, carrier.steer())
        p.set(port(Sink.CARRIER_STEP), self._offset + register("carrier_centre"))
        self._lookout.smooth()

    def _steer_chips(self) -> None:
        p = self._p
        unlocked = ~self._carrier.locked.is_set
        with p.If(self._restart.is_set | unlocked):
            self._clock_search.restart(self._carrier.amplitude, afresh=unlocked | self._chip.locked.is_set)
        aid = multiply_wide(self._offset, register("aiding")) << _AIDING_SHIFT
        step = self._chip.filter(aid + register("code_rate_fraction"))
        p.set(port(Sink.CODE_STEP), step + register("code_rate"))

    def _follow_code(self) -> None:
        p, lookout = self._p, self._lookout
        lookout.count()
        with p.If(self._chip.locked.is_set):
            self._code.step(lookout.give_up)
            with p.If(self._code.locked):
                self._chip.use_gains("code")
                p.add(self._flags, flags(locks={"code": 1}))
                lookout.prove()
            with p.Else():
                self._chip.use_gains("chip")
        with p.Else():
            self._level.forget()
            self._code.reset()
            with p.If(self._carrier.locked.is_set):
                lookout.watch(self._carrier_i, self._clock_search)
        with p.If(self._code.locked | ~self._carrier.locked.is_set):
            lookout.rest()
        if self._options.commands:
            with p.If((port(Source.COMMANDED) & self._carrier.locked).is_set):
                lookout.take_command()
        self._code.freeze()

    @property
    def _doppler(self) -> Expression:
        return self._offset + register("carrier_centre") - register("carrier_tuning")

    def _steer_subcarrier(self) -> None:
        aid = multiply(self._doppler, register("command_aiding")) >> _COMMAND_AIDING_SHIFT
        self._p.set(port(Sink.COMMAND_STEP), aid + register("subcarrier"))

    def _turn_around(self) -> None:
        p, uplink, downlink = self._p, self._scratch, self._p.variable("turnaround")
        p.set(uplink, self._doppler & self._carrier.locked)
        p.set(downlink, multiply_wide(uplink, register("turnaround_fraction")))
        for bit in range(REGISTERS["turnaround_whole"].width):
            with p.If(register("turnaround_whole") & 1 << bit > 0):
                p.add(downlink, uplink << bit)
        p.set(port(Sink.TURNAROUND_STEP), downlink)

    def _publish_flags(self) -> None:
        carrier = self._carrier.locked & flags(locks={"carrier": 1})
        chip = self._chip.locked & flags(locks={"chip": 1})
        self._p.set(port(Sink.FLAGS), carrier + chip + self._flags)

    def _publish_modes(self) -> None:
        p = self._p
        with p.If(self._lookout.learns_dc):
            p.add(self._modes, mode("learn_dc"))
        if self._options.wide_search:
            with p.If(self._searching.is_set):
                self._search.start_scan(self._modes)
        p.set(port(Sink.MODES), self._modes)
