"""The windows in which the station seeks BPSK, and what they can find.

The station searches by this plan, and predictions count on it. `es_n0` is a plain ratio.
"""

from dataclasses import dataclass, replace

from taus_models.scenario.told import DownlinkFormat, GroundSettings
from taus_models.theory.symbol_loop import symbol_loop_density
from taus_models.theory.thresholds import threshold_es_n0

__all__ = [
    "CHIRPS_EACH_WAY",
    "MAX_DOPPLER_RATE_HZ_S",
    "MIN_SEARCH_SPAN_HZ",
    "PROBE_CHIRPS",
    "PROBE_SHARE",
    "SearchPlan",
    "chirp_step_hz_s",
    "subcarrier_plan",
    "weakest_es_n0",
]

#: Over 10 m/s² at X band, or a low orbit at UHF.
MAX_DOPPLER_RATE_HZ_S = 400.0
#: Unless it is set, a carrier search reaches at least this far.
MIN_SEARCH_SPAN_HZ = 5e3
#: The drifts that are tried in a window. For a weak signal many more are tried first, in a share of it.
CHIRPS_EACH_WAY = 24
PROBE_CHIRPS, PROBE_SHARE = 200, 0.4

#: The windows' lengths in symbols, and the most samples that one may hold.
_USUAL = ((256, 1024, 4096, 16384), 1 << 20)
_WEAK = ((256, 1024, 2048, 4096, 8192, 16384, 32768), 1 << 21)
#: A window with this much energy over N0, after the squaring loss, gives the symbol rate well enough for a
#: loop that starts too narrow to slip.
_START_ENERGY = 300.0
#: A subcarrier is sought this share of its frequency each way, and a quarter of the symbol rate more.
_SUBCARRIER_DOPPLER = 3e-4
_NEAR_CYCLES = 4


def weakest_es_n0(downlink: DownlinkFormat) -> float:
    """The level for which the receiver is laid out: a turbo or LDPC code's threshold, and at most 0 dB."""
    return min(threshold_es_n0(downlink), 1.0) if downlink.block_code else 1.0


def chirp_step_hz_s(duration_s: float) -> float:
    """The spacing of the drifts that are tried. It leaves at most an eighth of a cycle at the ends."""
    return 2 / duration_s**2


@dataclass(frozen=True)
class SearchPlan:
    """The carrier is sought within `span_hz` each way, in windows of `durations_s` that hold `band_hz`."""

    symbol_rate_hz: float
    span_hz: float
    band_hz: float
    durations_s: list[float]
    #: Whether frames can be had under an Es/N0 of 0 dB.
    weak: bool

    @classmethod
    def of(
        cls, ground: GroundSettings, symbol_rate_hz: float, sample_rate_hz: float, weakest_es_n0: float
    ) -> "SearchPlan":
        span_hz = ground.search_span_hz or max(symbol_rate_hz, MIN_SEARCH_SPAN_HZ)
        band_hz, weak = 3 * (span_hz + symbol_rate_hz), weakest_es_n0 < 1
        lengths, most_samples = _WEAK if weak else _USUAL
        longest_s = max(most_samples / min(band_hz, sample_rate_hz), lengths[0] / symbol_rate_hz)
        durations_s = [each / symbol_rate_hz for each in lengths if each / symbol_rate_hz <= longest_s]
        return cls(symbol_rate_hz, span_hz, band_hz, durations_s, weak)

    def suffices(self, duration_s: float, es_n0: float) -> bool:
        """Whether to start the loops on what a window this long has found, or to wait for a longer one."""
        return not self.weak or duration_s * symbol_loop_density(self.symbol_rate_hz, es_n0) >= _START_ENERGY

    def probes(self, duration_s: float) -> bool:
        """Whether the drift is first sought in a share of a window this long."""
        return self.weak and _reach_hz_s(duration_s, CHIRPS_EACH_WAY) < MAX_DOPPLER_RATE_HZ_S

    def duration_s(self, es_n0: float) -> float | None:
        """The window that finds this level, if one does."""
        density_hz = symbol_loop_density(self.symbol_rate_hz, es_n0)
        return next((each for each in self.durations_s if each * density_hz >= _START_ENERGY), None)

    def drift_hz_s(self, duration_s: float) -> float:
        """The steepest drift of the carrier that a window this long finds."""
        tried = (PROBE_SHARE * duration_s, PROBE_CHIRPS) if self.weak else (duration_s, CHIRPS_EACH_WAY)
        return min(_reach_hz_s(*tried), MAX_DOPPLER_RATE_HZ_S)


def subcarrier_plan(downlink: DownlinkFormat, sample_rate_hz: float) -> SearchPlan:
    """The search for a subcarrier's upper sideband, which is BPSK. The lower one must not alias onto it."""
    ground = GroundSettings(search_span_hz=_SUBCARRIER_DOPPLER * downlink.fundamental_hz)
    plan = SearchPlan.of(ground, downlink.symbol_rate_hz, sample_rate_hz, weakest_es_n0(downlink))
    is_near = downlink.subcarrier_cycles <= _NEAR_CYCLES
    return replace(plan, band_hz=plan.band_hz + is_near * 4 * downlink.fundamental_hz)


def _reach_hz_s(duration_s: float, chirps: int) -> float:
    """The search is in the signal's square, which drifts twice as fast as the carrier."""
    return chirps * chirp_step_hz_s(duration_s) / 2
