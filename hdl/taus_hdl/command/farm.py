"""FARM-1, the receiving end of COP-1."""

from typing import Any

from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..pipeline import staged
from ..signatures.command import FarmState
from .frames import Events, Room, ValidFrames

OUTCOMES = ("delivered", "control", "sequence", "lockout", "room")


class Farm(wiring.Component):
    """Each frame gives one strobe of `outcome` a clock later, when `state` has changed too.

    It starts open, with V(R) = 0. An AD frame needs spare room, and a BD frame only to have been stored. A BD
    frame that was not is left out of the count of B frames, so the ground can tell that it was lost.

    half_window  W/2, from 1 to 127: N(S) is inside the window from V(R) − W/2 to V(R) + W/2 − 1
    state        FARM-1's variables
    """

    frames: In(ValidFrames())
    room: In(Room())
    half_window: In(7)
    state: Out(FarmState)
    outcome: Out(Events(*OUTCOMES))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        frames, room, state, outcome = self.frames, self.room, self.state, self.outcome

        # The one's complement folds the window's negative half on to its positive half.
        lead = staged(m, (frames.number - state.expected)[:8], "lead")
        behind = lead[-1]
        folded = lead[:-1] ^ behind.replicate(len(self.half_window))
        inside = staged(m, folded < self.half_window, "in_window")
        in_turn = staged(m, lead == 0, "in_turn")

        locks_out = Signal()
        heeded = Signal()
        accepts = Signal()
        expedites = Signal()
        m.d.comb += [
            locks_out.eq(frames.ad & (state.lockout | ~(inside | in_turn))),
            heeded.eq(frames.ad & ~locks_out & ~state.wait),
            accepts.eq(heeded & in_turn & room.stored & room.spare),
            expedites.eq(frames.bd & room.stored),
        ]
        sets, control = frames.set_vr & ~state.lockout, frames.unlock | frames.set_vr
        out_of_turn = heeded & ~in_turn
        m.d.sync += [
            outcome.delivered.eq(accepts | expedites),
            outcome.control.eq(control),
            outcome.sequence.eq(out_of_turn),
            outcome.lockout.eq(locks_out),
            outcome.room.eq((frames.ad | frames.bd) & ~(accepts | expedites | out_of_turn | locks_out)),
        ]

        # An accepted frame's N(S) is V(R), so one adder serves both ways to a new V(R).
        with m.If(accepts | sets):
            m.d.sync += state.expected.eq(frames.number + frames.ad)
        with m.If(expedites | control):
            m.d.sync += state.b_count.eq(state.b_count + 1)
        with m.If(room.spare):
            m.d.sync += state.wait.eq(0)
        with m.If(accepts | sets | frames.unlock):
            m.d.sync += [state.retransmit.eq(0), state.wait.eq(0), state.lockout.eq(0)]
        with m.Elif(heeded & ~behind):
            m.d.sync += [state.retransmit.eq(1), state.wait.eq(in_turn)]
        with m.Elif(locks_out):
            m.d.sync += state.lockout.eq(1)
        return m
