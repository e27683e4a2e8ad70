"""The station's command modulator: CLTUs among acquisition and idle sequences, under PLOP-1 or PLOP-2."""

from collections import deque
from dataclasses import dataclass
from math import ceil, floor, isclose
from threading import Lock
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from taus_models.channel.draws import Draws
from taus_models.channel.kernels import Keying
from taus_models.scenario.schema import Uplink

__all__ = ["SentCltu"]

#: LDPC works at a far lower Es/N0, at which a receiver needs longer to lock.
_ACQUISITION_SYMBOLS = {"bch": 128, "ldpc": 512}
#: The idle that follows each CLTU, and the least bare carrier after that under PLOP-1.
_IDLE_SYMBOLS, _BARE_SYMBOLS = 8, 32
#: A rate that is this near to a whole number of cycles a symbol was only rounded in writing.
_RATE_TOLERANCE = 1e-5


@dataclass(frozen=True)
class SentCltu:
    """When a CLTU's first bit starts and its last ends, and the number of its first symbol.

    The times are the station's, counted so that 0 is what the spacecraft's first sample holds. `lost` is
    the truth that `uplink.command_loss` took it.
    """

    start_s: float
    end_s: float
    first_symbol: int
    lost: bool = False


class _Burst(NamedTuple):
    """Symbols `on` to `off` are modulated, and `cltu` starts at symbol `first` among them."""

    on: int
    first: int
    off: int
    cltu: bytes


def acquisition_symbols(uplink: Uplink) -> int:
    """The length of the acquisition sequence."""
    bits = uplink.command_acquisition_bits
    return _ACQUISITION_SYMBOLS[uplink.command_coding] if bits is None else bits


def burst_symbols(uplink: Uplink, cltu_bytes: int) -> int:
    """The symbols from the start of one CLTU of this length to the start of the next."""
    between = acquisition_symbols(uplink) + _BARE_SYMBOLS if uplink.command_plop == 1 else 0
    return 8 * cltu_bytes + _IDLE_SYMBOLS + between


class CommandModulator:
    """Switches on at the first symbol after `on_s`. Times are those of `SentCltu`."""

    def __init__(self, uplink: Uplink, on_s: float, draws: Draws) -> None:
        self._uplink = uplink
        cycles = uplink.command_subcarrier_hz / uplink.command_rate_hz
        self._cycles = round(cycles) if isclose(cycles, round(cycles), rel_tol=_RATE_TOLERANCE) else cycles
        self._rate_hz = uplink.command_subcarrier_hz * (1 + uplink.command_error_ppm * 1e-6) / self._cycles
        self._phase = draws.symbol_phase
        self._losses = np.random.default_rng(draws.command_losses)
        self._on = ceil(self.symbol(on_s))
        self._bursts: deque[_Burst] = deque()
        self._lock = Lock()
        #: The first symbol that the next burst may take.
        self._free = self._on + (acquisition_symbols(uplink) if uplink.command_plop == 2 else 0)
        #: The levels that are fixed and still needed, which end before symbol `_made`.
        self._levels = np.zeros(0, np.int8)
        self._made = 0
        self._nrz_m_level = 0

    def symbol(self, time_s: Any) -> Any:
        """The place of a time among the symbols."""
        return time_s * self._rate_hz + self._phase

    def send(self, cltu: bytes, not_before_s: float) -> SentCltu:
        uplink = self._uplink
        lead = acquisition_symbols(uplink) if uplink.command_plop == 1 else 0
        with self._lock:
            on = max(self._free, self._made, ceil(self.symbol(not_before_s)))
            first, end = on + lead, on + lead + 8 * len(cltu)
            lost = self._losses.random() < uplink.command_loss
            self._bursts.append(_Burst(on, first, end + _IDLE_SYMBOLS, b"" if lost else bytes(cltu)))
            self._free = on + burst_symbols(uplink, len(cltu))
        return SentCltu(self._time_s(first), self._time_s(end), first, lost)

    def backlog_s(self, from_s: float) -> float:
        with self._lock:
            return max(self._free - max(self._made, self.symbol(from_s)), 0) / self._rate_hz

    def keying(self, times_s: NDArray[np.float64]) -> Keying:
        """The symbols under the next knots, which start where the last ones ended."""
        places = self.symbol(times_s)
        with self._lock:
            end = floor(places[-1]) + 1
            levels = np.concatenate([self._levels, self._make(self._made, end)])
            self._levels, self._made = levels[-1:], end
        # The last level comes twice, since rounding in the kernel may reach just past the last knot.
        return Keying(np.append(levels, levels[-1]), places - (end - len(levels)), places * self._cycles)

    def _time_s(self, symbol: int) -> float:
        return (symbol - self._phase) / self._rate_hz

    def _make(self, first: int, end: int) -> NDArray[np.int8]:
        """The levels of these symbols: +1 for a 1 in NRZ-L, −1, or 0 where the carrier is bare."""
        numbers = np.arange(first, end)
        bits = numbers % 2
        modulated = (numbers >= self._on) & (self._uplink.command_plop == 2)
        for burst in self._bursts:
            if burst.on >= end:
                break
            modulated |= (numbers >= burst.on) & (numbers < burst.off)
            inside = (numbers >= burst.first) & (numbers < burst.first + 8 * len(burst.cltu))
            octet, bit = np.divmod(numbers[inside] - burst.first, 8)
            bits[inside] = np.frombuffer(burst.cltu, np.uint8)[octet] >> 7 - bit & 1
        while self._bursts and self._bursts[0].off <= end:
            self._bursts.popleft()
        if self._uplink.command_precoding == "nrz-m" and len(bits):
            bits = (self._nrz_m_level + np.cumsum(bits)) % 2
            self._nrz_m_level = int(bits[-1])
        return ((2 * bits - 1) * modulated).astype(np.int8)
