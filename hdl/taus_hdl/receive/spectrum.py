"""The wide search's spectrum: 512 DFTs of the decimated baseband, worked one bin a sample."""

from typing import Any

from amaranth import Cat, EnableInserter, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In

from taus_models.core.design import ARM_BITS, SCAN_BITS, SCAN_MAGNITUDE_SHIFT, SCAN_SUM_SHIFT
from taus_models.core.stages import CARRIER, SPECTRUM

from ..pipeline import history, ram, saturate, staged
from ..signatures.control import PEAK_BITS, Blocks, SpectrumControl
from ..signatures.registers import StageRegisters
from ..signatures.samples import Arms, Baseband, FineSample
from .phasors import TURN_LATENCY, turn_back

_BINS = 1 << SCAN_BITS
_Bin = data.StructLayout(dict.fromkeys(Arms.members, signed(ARM_BITS + SCAN_BITS)))
#: A bin's turn: its place, whether the sample opens or closes a frame, and whether that frame is the first.
_Turn = data.StructLayout({"place": SCAN_BITS, "opens": 1, "closes": 1, "fresh": 1})
#: Clocks from a bin's turn until its sum, its magnitude and its total of magnitudes stand.
_SUM_AGE = TURN_LATENCY + 1
_MAGNITUDE_AGE = _SUM_AGE + 3
_TOTAL_AGE = _MAGNITUDE_AGE + 1


class Spectrum(wiring.Component):
    """Sums `baseband` over `scan_last` + 1 samples, at least 512. A frame is 512 such sums, z[n].

    Bin k, from −256 to 255, totals |Σ z[n]·exp(−2πj·k·n/1024)| over the frames since the start. The bins are
    half a cycle apart, so that a line between two loses under 1 dB.
    """

    registers: In(StageRegisters(SPECTRUM))
    baseband: In(Baseband())
    blocks: In(Blocks())
    control: In(SpectrumControl())

    def elaborate(self, platform: Any) -> Any:
        m = Module()
        starting = self.blocks.ended[CARRIER.latency] & self.control.start
        sample, due = self._decimate(m, starting)

        turn, working, unbegun = Signal(_Turn), Signal(), Signal()
        number, phase = Signal(SCAN_BITS), Signal(SCAN_BITS + 1)
        m.d.sync += [turn.place.eq(turn.place + 1), phase.eq(phase + number)]
        with m.If(starting):
            m.d.sync += [working.eq(0), unbegun.eq(1), number.eq(_BINS - 1)]
        with m.Elif(due):
            # The first bin turns by −1/4 of a cycle a sample.
            m.d.sync += [working.eq(1), turn.place.eq(0), number.eq(number + 1)]
            m.d.sync += phase.eq(~number << SCAN_BITS - 1)
            m.d.sync += [turn.opens.eq(number == _BINS - 1), turn.closes.eq(number == _BINS - 2)]
            with m.If(number == _BINS - 1):
                m.d.sync += [turn.fresh.eq(unbegun), unbegun.eq(0)]
        with m.Elif(turn.place.all()):
            m.d.sync += working.eq(0)

        turns = [turn]
        for age in range(1, _TOTAL_AGE + 1):
            turns.append(staged(m, turns[-1], f"turn_{age}"))
        worked = history(m, working, "worked", _TOTAL_AGE)
        terms = turn_back(m, staged(m, sample, "sample"), phase)
        magnitude = _magnitude(m, self._transform(m, terms, turns, worked))

        read, write = ram(m, "totals", PEAK_BITS, _BINS)
        total, now = Signal(PEAK_BITS, reset_less=True), turns[_TOTAL_AGE]
        before = staged(m, read.data, "total_before")
        m.d.sync += total.eq(Mux(turns[_MAGNITUDE_AGE].fresh, 0, before) + magnitude)
        m.d.comb += [
            read.addr.eq(turns[_MAGNITUDE_AGE - 2].place),
            write.addr.eq(now.place),
            write.data.eq(total),
        ]
        m.d.comb += write.en.eq(closing := worked[_TOTAL_AGE] & now.closes)
        self._find_peak(m, total, now.place, closing, starting)
        return EnableInserter(self.baseband.valid)(m)

    def _decimate(self, m: Module, starting: Value) -> tuple[Any, Value]:
        """The last whole sum, and a strobe in the clock before it changes."""
        count = Signal.like(self.registers.scan_last, name="count")
        first, sample = Signal(), Signal(FineSample, reset_less=True)
        last = count == self.registers.scan_last
        m.d.sync += [count.eq(Mux(last | starting, 0, count + 1)), first.eq(last | starting)]
        due = history(m, last & ~starting, "due", 1)[1]
        for arm, part in zip(Arms.members, FineSample.members, strict=True):
            total = Signal(signed(ARM_BITS + len(count)), name=f"{arm}_sum", reset_less=True)
            m.d.sync += total.eq(Mux(first, 0, total) + self.baseband.arms[arm])
            with m.If(due):
                m.d.sync += sample[part].eq(saturate(total.shift_right(SCAN_SUM_SHIFT), len(sample[part])))
        return sample, due

    def _transform(self, m: Module, terms: tuple[Value, Value], turns: list[Any], worked: Value) -> Any:
        """Adds each term to its bin, and gives the bin."""
        read, write = ram(m, "bins", _Bin.size, _BINS)
        before, after = _Bin(staged(m, read.data, "bin_before")), Signal(_Bin, reset_less=True)
        for arm, term in zip(Arms.members, terms, strict=True):
            m.d.sync += after[arm].eq(Mux(turns[TURN_LATENCY].opens, 0, before[arm]) + term)
        m.d.comb += [
            read.addr.eq(turns[TURN_LATENCY - 2].place),
            write.addr.eq(turns[_SUM_AGE].place),
            write.data.eq(after),
            write.en.eq(worked[_SUM_AGE]),
        ]
        return after

    def _find_peak(self, m: Module, total: Value, place: Value, closing: Value, starting: Value) -> None:
        apart, best, best_place = Signal(), Signal(PEAK_BITS), Signal(SCAN_BITS)
        with m.If(starting):
            m.d.sync += apart.eq(self.control.apart)
        passed_over = apart & (place[0] | (place == _BINS // 2))
        with m.If(closing & ((place == 0) | (total > best) & ~passed_over)):
            m.d.sync += [best.eq(total), best_place.eq(place)]
        with m.If(history(m, closing & place.all(), "closed", 1)[1]):
            m.d.sync += [
                self.control.peak.eq(best),
                self.control.bin.eq(Cat(best_place[:-1], ~best_place[-1])),
            ]


def _magnitude(m: Module, value: Any) -> Value:
    """The larger arm and 3/8 of the smaller, three clocks later."""
    a, b = (
        staged(m, abs(value[arm].shift_right(SCAN_MAGNITUDE_SHIFT)), f"size_{arm}") for arm in Arms.members
    )
    larger, smaller = staged(m, Mux(a < b, b, a), "larger"), staged(m, Mux(a < b, a, b), "smaller")
    return staged(m, larger + smaller[2:] + smaller[3:], "magnitude")
