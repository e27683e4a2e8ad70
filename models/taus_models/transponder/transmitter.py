"""The transmit stages, joined."""

from ..core.configure import Configuration
from .engine import Samples, Status
from .measure.measure import Measure
from .signatures import Bits, Tracking
from .telemetry.block_coder import BlockCoder
from .telemetry.framer import Framer
from .telemetry.symbol_coder import SymbolCoder
from .transmit.modulator import Modulator
from .transmit.symbol_timer import SymbolTimer


class Transmitter:
    """A change of `regenerative` waits for a marker."""

    def __init__(self, configuration: Configuration) -> None:
        self.regenerative = bool(configuration["mode.regenerative"])
        self._timer = SymbolTimer(configuration["symbol_period"], configuration["frame_symbols"])
        self._framer = Framer(configuration)
        self._block_coder = BlockCoder(configuration)
        self._symbol_coder = SymbolCoder(configuration)
        self._measure = Measure(configuration, self._timer, self._block_coder.frame_ahead)
        self._modulator = Modulator(configuration, self._timer, self._frame)
        self._modes: dict[int, bool] = {}
        self._clcws: dict[int, int] = {}
        self.payload = self._framer.payload
        self.external, self.measurements = self._framer.external, self._framer.measurements
        self.samples_done = 0

    def process(self, tracking: Tracking) -> Samples:
        """The downlink for these samples. Also marks the marker edges in `tracking.status`."""
        first = self.samples_done
        self.samples_done += len(tracking.status)
        frames = range(self._timer.next_frame(first), self._timer.next_frame(self.samples_done))
        self._measure.process(tracking, first, frames)
        for frame in frames:
            marker = self._timer.marker(frame)[0] - first
            tracking.status[marker] |= int(Status.MARKER)
            self._clcws[frame] = 0 if tracking.clcw is None else int(tracking.clcw[marker])
            self._modes[frame] = self.regenerative
        return self._modulator.process(tracking, first)

    def _frame(self, number: int) -> tuple[Bits, bool]:
        field, marker = self._measure.field(number), self._timer.marker(number)[0]
        frame = self._framer.frame(field, marker, self._clcws.pop(number))
        return self._symbol_coder.encode(self._block_coder.encode(frame)), self._modes.pop(number)
