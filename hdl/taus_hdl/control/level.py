"""The uplink's level, as the jitter that it leaves in a range. Every frame carries a part of it."""

from taus_models.core.design import (
    BALANCE_FLOOR,
    BALANCE_MEMORY,
    BALANCE_SHIFT,
    JITTER_BITS,
    WINDOW_TICK,
)
from taus_models.ranging.field import LEVEL_MANTISSA_BITS

from ..sequencer.expression import Word, divide, multiply, port
from ..sequencer.program import Program
from .loop import Loop
from .words import Sink, limit, register

_OCTAVE = 1 << LEVEL_MANTISSA_BITS


class Level:
    """The jitter is what the noise explains, or more if the range clock has moved against the carrier.

    A fade moves both alike. A tone beside the clock moves its amplitude as far as it moves its phase.
    """

    def __init__(self, p: Program, loop: Loop) -> None:
        self._p, self._loop = p, loop
        self._sum, self._carrier, self._share = p.variables("level", "sum carrier share")
        self._memory = p.variables("level", "due windows usual drift")
        self.due, self._windows, self._usual, self._drift = self._memory
        self.jitter, self._code = p.variables("level", "jitter code")

    def forget(self) -> None:
        self._p.set(self._memory, 0)

    def detect(self, carrier_i: Word) -> None:
        self._p.add(self._sum, divide(carrier_i, self._loop.amplitude))

    def close_window(self) -> None:
        """Call it before the loop's own."""
        self._p.set(self._carrier, self._loop.mean(self._sum))
        self._p.set(self._sum, 0)

    def take_window(self) -> None:
        """A good window has closed in chip lock. Its measurement is `due`, if the level is sent at all."""
        self._p.set(self.due, -register("level_scale"))

    def measure(self) -> None:
        p, loop, share, jitter = self._p, self._loop, self._share, self.jitter
        with p.If(self._windows < BALANCE_MEMORY * WINDOW_TICK):
            p.add(self._windows, WINDOW_TICK)
        p.set(share, divide(loop.level, abs(self._carrier) + loop.level))
        p.add(self._usual, divide(share - self._usual, self._windows))
        p.add(self._drift, divide(share - self._usual, self._usual) - self._drift >> BALANCE_SHIFT)
        p.set(jitter, multiply(register("level_scale"), loop.noise) + 1)
        p.set(share, abs(self._drift) - BALANCE_FLOOR - jitter << 1)
        with p.If(share >= jitter):
            p.set(jitter, share)
        # Any number that is not negative clears a flag.
        p.set([self.due, self._code], JITTER_BITS * _OCTAVE - _OCTAVE)
        limit(p, jitter, most=(1 << JITTER_BITS) - 1)

    def publish(self) -> None:
        """One step a block towards the floating form."""
        p, jitter = self._p, self.jitter
        with p.If(jitter < 1 << JITTER_BITS - 1):
            p.set(jitter, jitter << 1)
            p.add(self._code, -_OCTAVE)
        with p.Else():
            p.set(port(Sink.LEVEL), (jitter >> JITTER_BITS - 1 - LEVEL_MANTISSA_BITS) + self._code)
