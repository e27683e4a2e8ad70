"""Measurements wait here for the frame that reports them."""

from typing import Any

from amaranth import Cat, Module, Mux, ResetInserter, Signal
from amaranth.lib import data, fifo, wiring
from amaranth.lib.wiring import In, Out

from taus_models.core.design import QUEUE_DEPTH
from taus_models.ranging.field import VALUE_BITS

from ..pipeline import staged
from ..signatures.transmit import Measurement
from .meters import METER_LATENCY

_FRAME_BITS = Measurement["age"].width
Latest = data.StructLayout({"value": VALUE_BITS, "count": 8})
_Entry = data.StructLayout({"value": VALUE_BITS, "frame": _FRAME_BITS})

#: In clocks from the one after a marker: its measurement is queued, and then the head has been weighed.
_COMMIT = METER_LATENCY - 1
_SELECT = _COMMIT + 6


class _Fifo(fifo.SyncFIFOBuffered):
    """It never reads the word that it writes. Told so, synthesis leaves out a bypass of 140 iCE40 cells."""

    def elaborate(self, platform: Any) -> Module:
        m = super().elaborate(platform)
        if self.depth > 1:
            m.submodules.storage.attrs["no_rw_check"] = 1
        return m


class MeasurementQueue(wiring.Component):
    """The last `value` measured against each marker is reported `defer_frames` frames later, once.

    One that a later one replaces, or that finds the queue full, is dropped: `drops` shows it at once, and
    `report.dropped` until a measurement has been sent. With `frame_ahead` each report is for the frame after
    this one, so `defer_frames` must be 1 or more: else all are dropped.

    value         η in 16.24 symbols, or a code phase in 20.20 chips
    defer_frames  0 to 65,535
    frame         markers since the first, modulo 2¹⁶
    report        from `decided`, which is `MEASURE.latency` after a marker, until the next marker
    latest        the last value, and how many there have been, modulo 256
    """

    def __init__(self, depth: int = QUEUE_DEPTH) -> None:
        self._depth = depth
        super().__init__(
            {
                "marker": In(1),
                "measured": In(1),
                "value": In(VALUE_BITS),
                "defer_frames": In(_FRAME_BITS),
                "frame_ahead": In(1),
                "frame": Out(_FRAME_BITS, init=(1 << _FRAME_BITS) - 1),
                "report": Out(Measurement),
                "decided": Out(1),
                "latest": Out(Latest),
                "drops": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        corrupt = Signal()
        waiting = _Fifo(width=_Entry.size, depth=self._depth)
        m.submodules.waiting = ResetInserter({"sync": corrupt})(waiting)
        clock = Signal(range(_SELECT + 2))
        deciding = Signal()
        commit = Signal()
        select = Signal()
        pending = Signal()
        dropped = Signal()
        with m.If(self.marker):
            m.d.sync += [clock.eq(0), deciding.eq(1), self.frame.eq(self.frame + 1)]
        with m.Elif(deciding):
            m.d.sync += [clock.eq(clock + 1), deciding.eq(~select)]
        m.d.sync += [commit.eq(clock == _COMMIT - 1), select.eq(clock == _SELECT - 1)]

        with m.If(self.measured):
            m.d.sync += [self.latest.value.eq(self.value), self.latest.count.eq(self.latest.count + 1)]
        m.d.sync += pending.eq(self.measured | pending & ~commit)
        m.d.sync += self.drops.eq(pending & Mux(commit, ~waiting.w_rdy, self.measured) | corrupt)
        m.d.comb += [waiting.w_data.eq(Cat(self.latest.value, self.frame)), waiting.w_en.eq(commit & pending)]

        # An entry that is overdue can only be corrupt. So may the queue's pointers be, so it starts afresh.
        head, report = data.View(_Entry, waiting.r_data), self.report
        with m.If(deciding):
            # ~age = head + ~frame. Held so, the age is compared by a sum's carry, with no more inverters.
            measured_at = staged(m, (head.frame - self.frame_ahead)[:_FRAME_BITS], "head_frame")
            inverse = staged(m, (measured_at + ~self.frame)[:_FRAME_BITS], "inverse_age")
            age = ~inverse
            due = staged(m, age == self.defer_frames, "due")
            overdue = staged(m, ~(Cat(1, inverse) + Cat(1, self.defer_frames))[-1], "overdue")
        sends = waiting.r_rdy & due
        m.d.sync += [
            self.decided.eq(select),
            corrupt.eq(select & waiting.r_rdy & overdue),
            dropped.eq(self.drops | dropped & ~(select & sends)),
        ]
        with m.If(select):
            m.d.sync += [report.present.eq(sends), report.dropped.eq(dropped)]
        with m.Elif(self.marker):
            m.d.sync += [
                report.present.eq(0),
                report.sequence.eq(report.sequence + report.present),
            ]
        m.d.comb += [
            waiting.r_en.eq(self.marker & report.present),
            report.age.eq(age),
            report.value.eq(head.value),
        ]
        return m
