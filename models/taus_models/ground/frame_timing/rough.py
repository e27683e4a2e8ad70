"""The demodulator's times of the symbols, from which the frames' timing starts."""

from ...scenario.told import DownlinkFormat
from ...theory.filters import group_delay
from ..demodulation.bpsk import Symbols
from .baseband import Baseband


def loop_delay_s(downlink: DownlinkFormat) -> float:
    """How late the filters make the symbol loop, to a few hundredths of a symbol."""
    frequency_hz = downlink.fundamental_hz if downlink.subcarrier_cycles else downlink.symbol_rate_hz / 4
    return group_delay(frequency_hz, downlink.bandwidth_hz)


class Rough:
    """Times are in the samples of `baseband`, and free of the filters' delay.

    On a subcarrier they are those of its phase, `late` half cycles on.
    """

    def __init__(self, downlink: DownlinkFormat, symbols: Symbols, baseband: Baseband) -> None:
        self._loop, self._ruling = symbols.clock, symbols.ruling
        self._delay_s, self._baseband = loop_delay_s(downlink), baseband
        #: The half cycles in a symbol, or 1 without a subcarrier.
        self.halves = max(2 * downlink.subcarrier_cycles, 1)
        self.period = baseband.rate_hz / downlink.symbol_rate_hz
        self.late = 0

    @property
    def spacing(self) -> float:
        """From one edge to the next that there may be."""
        return self.period / self.halves

    def time(self, symbol: float) -> float:
        if self._ruling is None:
            return self.loop_time(symbol)
        return self._baseband.place(self._ruling.time_s(symbol)) + self.late * self.spacing

    def loop_time(self, symbol: float) -> float:
        """That of the boundary that the demodulator uses."""
        return self._baseband.place(self._loop.time_s(symbol) - self._delay_s)

    def guess_half_cycle(self, symbol: int) -> None:
        """Take the one that is nearest to that boundary."""
        self.late += round((self.loop_time(symbol) - self.time(symbol)) / self.spacing)

    def forget_before(self, symbol: int) -> None:
        if self._ruling:
            self._ruling.forget_before(symbol)
