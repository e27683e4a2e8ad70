"""The symbol NCO. An edge belongs to the sample whose number is its time, rounded down."""

from dataclasses import dataclass

from ...core.design import PERIOD_FRACTION_BITS

#: The first marker edge stands at this sample, and edge j stands j periods later.
FIRST_EDGE = 1


@dataclass(frozen=True)
class SymbolTimer:
    """Times are in 2⁻³² samples."""

    period: int
    frame_symbols: int

    def next_edge(self, sample: int) -> tuple[int, int]:
        """The number of the first edge at or after `sample`, and the time until it."""
        time = sample - FIRST_EDGE << PERIOD_FRACTION_BITS
        edge = -(-time // self.period)
        return edge, edge * self.period - time

    def marker(self, frame: int) -> tuple[int, int]:
        """The sample that holds a frame's marker edge, and how far into that sample the edge is."""
        whole, inside = divmod(frame * self.frame_symbols * self.period, 1 << PERIOD_FRACTION_BITS)
        return FIRST_EDGE + whole, inside
