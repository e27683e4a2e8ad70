"""The stage that makes symbols of the command subcarrier."""

from typing import Any

from amaranth import Cat, EnableInserter, Module, Mux, ResetInserter, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from taus_models.core import command_design as design
from taus_models.core.stages import CARRIER, DEMODULATOR

from ..pipeline import history, staged
from ..signatures.command import CommandSymbols
from ..signatures.control import Blocks
from ..signatures.registers import StageRegisters
from ..signatures.samples import Baseband
from .correlator import Correlator
from .gain import GainControl, Half
from .loops import CostasLoop, LockDetector, TimingLoop

#: Clocks from a symbol's second half until its sum, its sizes, its grade and its phase error stand.
_SUMMED, _SIZED, _GRADED, _JUDGED = range(1, 5)
_DECIDED = _GRADED + LockDetector.latency


class Demodulator(wiring.Component):
    """A Costas loop on the quadrature arm, and a symbol clock that is coherent with the subcarrier.

    Two halves make a symbol. The two on either side of a transition tell whether the clock is late. Both
    detectors go by signs and ratios, so the loops do not depend on the level.

    It steps with the samples, so `symbols.valid` lasts until the next one. It starts with the second block.

    control_step  of the subcarrier from the next block on, in 2⁻³² cycles a sample
    """

    latency = DEMODULATOR.latency

    registers: In(StageRegisters(DEMODULATOR))
    baseband: In(Baseband())
    blocks: In(Blocks())
    control_step: In(design.STEP_BITS)
    carrier_lock: In(1)
    symbols: Out(CommandSymbols())

    def __init__(self, ldpc: bool) -> None:
        self._ldpc = ldpc
        super().__init__()

    def elaborate(self, platform: Any) -> Any:
        m = Module()
        m.submodules.correlator = correlator = Correlator()
        m.submodules.gain = gain = GainControl()
        m.submodules.lock = lock = LockDetector()
        m.submodules.costas = costas = CostasLoop()
        m.submodules.timing = timing = TimingLoop()
        registers, ended, carrier_lock = self.registers, self.blocks.ended, Signal()

        with m.If(ended[CARRIER.latency - correlator.lead]):
            m.d.sync += correlator.step.eq(self.control_step)
        with m.If(ended[CARRIER.latency + correlator.latency]):
            m.d.sync += [correlator.summing.eq(1), carrier_lock.eq(self.carrier_lock)]
        with m.If(correlator.ends):
            m.d.sync += lock.carrier_lock.eq(carrier_lock)
        m.d.comb += [
            correlator.arm.eq(self.baseband.arms.quadrature),
            correlator.slot_last.eq(registers.slot_last),
            correlator.offset.eq(costas.offset),
            correlator.stretch.eq(timing.stretch),
            gain.ends.eq(correlator.ends),
            gain.sums.eq(correlator.sums),
            lock.weak.eq(registers.ldpc & self._ldpc),
            costas.gear.eq(lock.gear),
            costas.locked.eq(lock.locked),
            timing.gear.eq(lock.gear),
            timing.taken.eq(correlator.ends),
            self.symbols.locked.eq(lock.locked),
            registers.bit_lock.eq(lock.locked),
        ]
        self._decide(m, gain, lock, costas, timing)
        return ResetInserter(~registers.enable)(EnableInserter(self.baseband.valid)(m))

    def _decide(
        self, m: Module, gain: GainControl, lock: LockDetector, costas: CostasLoop, timing: TimingLoop
    ) -> None:
        second, before = Signal(), Signal(Half)
        with m.If(gain.valid):
            i, q = (staged(m, before[arm] + gain.half[arm], f"sum_{arm}") for arm in Half.members)
            m.d.sync += [before.eq(gain.half), second.eq(~second)]
        steps = history(m, gain.valid & second, "steps", _DECIDED)

        # Until the second half comes, `i` is the sum round the symbol's leading edge.
        level, edge_level, transition = Signal(), Signal(), Signal()
        with m.If(steps[0]):
            m.d.sync += edge_level.eq(i[-1])
        with m.If(steps[_SUMMED]):
            m.d.sync += [level.eq(i[-1]), transition.eq(i[-1] != level)]
        size_i, size_q = staged(m, _size(i), "size_i"), staged(m, _size(q), "size_q")
        ratios = range(len(design.PHASE_ERRORS) - 1)
        reached = staged(m, Cat(size_q.shift_left(n) >= size_i for n in reversed(ratios)), "reached")
        # Half a symbol off, a strong alternating pattern cancels, and would show no transition.
        cancels = staged(m, size_i.shift_left(1) < _size(before.i), "cancels")

        for grade, size in enumerate(design.PHASE_ERRORS):
            with m.If(reached[grade - 1] if grade else 1):
                m.d.sync += costas.error.eq(Mux(level == q[-1], size, -size))
        m.d.comb += [
            costas.valid.eq(steps[_JUDGED]),
            timing.valid.eq(steps[_GRADED] & (transition | cancels & ~lock.locked)),
            timing.late.eq((level == edge_level) | ~transition),
            lock.valid.eq(steps[_GRADED]),
            lock.hit.eq(~reached[design.MISS_LEVEL - 1]),
            lock.transition.eq(transition),
            self.symbols.valid.eq(steps[_DECIDED]),
        ]
        with m.If(steps[_DECIDED - 1]):
            confidence = size_i[design.CONFIDENCE_SHIFT :]
            m.d.sync += [
                self.symbols.bit.eq(Mux(self.registers.nrz_m, transition, level)),
                self.symbols.confidence.eq(Mux(confidence[design.CONFIDENCE_BITS :], -1, confidence)),
            ]


def _size(value: Value) -> Value:
    """|value + ½| − ½, which needs no carry."""
    return value[:-1] ^ value[-1].replicate(len(value) - 1)
