"""Frames handed straight to the station's ranging, with true times and no signal between."""

from dataclasses import replace
from fractions import Fraction

from taus_models.ground.decoding.frames import Decoded
from taus_models.ground.ranging.station import Ranging
from taus_models.ground.telemetry import TimedFrame
from taus_models.scenario.schema import Ground
from taus_models.scenario.told import StationKnowledge

from .generator import Pass


class BarePass(Pass):
    """A `Pass` that makes no symbols, so any coding will do."""

    def encode(self):
        pass

    def ranges(self, frames=None, mission=None):
        """All that the station releases. `frames` are (place in the downlink, bytes), by default all."""
        told = StationKnowledge(self.downlink, Ground(), self.sample_rate_hz)
        ranging, clock, ranges = Ranging(told, self.timing, 4096, mission), _TrueClock(self), []
        for place, data in enumerate(self.frames) if frames is None else frames:
            symbol = place * self.downlink.frame_symbols
            ranging.take_frame(TimedFrame(Decoded(data, 0, True), symbol, clock, clock.time_s(symbol)))
            now_s = clock.time_s(symbol + self.downlink.frame_symbols)
            ranges += [replace(each, released_s=now_s) for each in ranging.release(now_s)]
        return ranges + [replace(each, released_s=now_s) for each in ranging.release(now_s, final=True)]


class _TrueClock:
    bandwidth_hz = Ground().symbol_loop_bw_hz

    def __init__(self, link):
        self.time_s = link.time_of

    def exact_time_s(self, symbol, offset_symbols):
        return Fraction(self.time_s(symbol + offset_symbols))

    def settled_at(self, symbol):
        return self.time_s(symbol) > 0

    def jitter_s(self, _symbol):
        return 1e-9

    marker_error_s = pull_in_error_s = jitter_s
