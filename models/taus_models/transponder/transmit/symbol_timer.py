"""The symbol NCO. An edge belongs to the sample whose number is its time, rounded down."""

from dataclasses import dataclass

from ...core.design import FIRST_EDGE, PERIOD_FRACTION_BITS


@dataclass(frozen=True)
class SymbolTimer:
    """A `Timing`. Times are in 2⁻³² samples."""

    period: int
    frame_symbols: int

    def next_edge(self, sample: int) -> tuple[int, int]:
        time = sample - FIRST_EDGE << PERIOD_FRACTION_BITS
        edge = -(-time // self.period)
        return edge, edge * self.period - time

    def next_frame(self, sample: int) -> int:
        """The number of the first marker at or after `sample`."""
        return -(-self.next_edge(sample)[0] // self.frame_symbols)

    def marker(self, frame: int) -> tuple[int, int]:
        whole, inside = divmod(frame * self.frame_symbols * self.period, 1 << PERIOD_FRACTION_BITS)
        return FIRST_EDGE + whole, inside
