"""Watches a pass, for its report and for advice on the settings. Its memory does not grow with the pass."""

import numpy as np
from numpy.typing import NDArray

from ...scenario.told import DownlinkFormat, GroundSettings, StationKnowledge
from ..glimpse import Glimpse
from ..receiver import step_samples_for
from ..results import LOCK_NAMES, Doppler, Range, Reception
from .doubts import doubts
from .markers import RunStore, es_n0_from_moments
from .series import BINS, Thinned, Timeline
from .spectra import Spectra
from .trials import Advice, advise

_KEPT_RANGES, _KEPT_COUNTS, _KEPT_FRAMES, _KEPT_STEPS = 20_000, 2000, 64, 256
_POINTS_A_STEP = 32
#: Es/N0 is measured over about this many symbols at least, and a step's power over this many samples at most.
_LEVEL_SYMBOLS, _LEVEL_SAMPLES = 256, 8192


class Survey:
    """Give `watch` to the receiver, and each reception to `take`. `duration_s` may be a guess."""

    def __init__(
        self, downlink: DownlinkFormat, ground: GroundSettings, sample_rate_hz: float, duration_s: float
    ) -> None:
        self.told = told = StationKnowledge(downlink, ground, sample_rate_hz)
        self._step_s = step_samples_for(sample_rate_hz) / sample_rate_hz
        bin_s = self._step_s * (duration_s // (self._step_s * BINS) + 1)
        self.spectra = Spectra(told, bin_s)
        #: The samples' power, and that of the DC offset which was taken off.
        self.levels = Timeline(2, bin_s)
        #: The share of the time for which each of `LOCK_NAMES` held.
        self.locks = Timeline(len(LOCK_NAMES), bin_s)
        #: Their counts are those of each bin.
        self.events = {
            name: Timeline(0, bin_s)
            for name in ("good frames", "bad frames", "good ranges", "withdrawn ranges")
        }
        self._moments = Timeline(3, bin_s * (_LEVEL_SYMBOLS / downlink.symbol_rate_hz // bin_s + 1))
        self.ranges: Thinned[Range] = Thinned(_KEPT_RANGES)
        self.doppler: Thinned[Doppler] = Thinned(_KEPT_COUNTS)
        self._points: Thinned[NDArray[np.complex64]] = Thinned(_KEPT_STEPS)
        self._frames: Thinned[bytes] = Thinned(_KEPT_FRAMES)
        self._runs: RunStore | None = RunStore(told.downlink)
        self.end_s = 0.0

    def watch(self, glimpse: Glimpse) -> None:
        """Take one step of the receiver's work."""
        self.end_s = glimpse.end_s
        middle_s = glimpse.end_s - len(glimpse.samples) / self.told.sample_rate_hz / 2
        self.spectra.add(glimpse.samples, glimpse.end_s)
        some = glimpse.samples[:_LEVEL_SAMPLES].astype(complex)
        self.levels.add(middle_s, (np.vdot(some, some).real / len(some), abs(glimpse.dc_offset) ** 2))
        self.locks.add(middle_s, [getattr(glimpse.locks, name) for name in LOCK_NAMES])
        if glimpse.frame_errors:
            self.events["bad frames"].add(middle_s, (), glimpse.frame_errors)
        if glimpse.symbols is None:
            return
        if self._runs:
            self._runs.add(glimpse.symbols)
        if len(glimpse.symbols.soft):
            squares = np.square(glimpse.symbols.soft[-_LEVEL_SAMPLES:], dtype=float)
            quadrature = np.square(glimpse.symbols.points.imag[-_LEVEL_SAMPLES:], dtype=float).sum()
            self._moments.add(middle_s, (squares.sum(), squares @ squares, quadrature), len(squares))
            self._points.add(glimpse.symbols.points[-_POINTS_A_STEP:].copy())

    def take(self, reception: Reception) -> None:
        """Take what the receiver gave."""
        for frame in reception.frames:
            self._runs = None
            self._frames.add(frame.data)
            self.events["good frames"].add(frame.marker_time_s, ())
        for each in reception.ranges:
            self.events["good ranges" if each.good else "withdrawn ranges"].add(each.receive_time_s, ())
            if each.good:
                self.ranges.add(each)
        for count in reception.doppler:
            self.doppler.add(count)

    @property
    def points(self) -> NDArray[np.complex64]:
        """Some symbols from all through the pass."""
        return np.concatenate([np.zeros(0, np.complex64), *self._points.items])

    def es_n0(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The edges of bins of time, and Es/N0 in each as a plain ratio: NaN where it is not known."""
        ratios = [
            es_n0_from_moments(*means) if count >= _LEVEL_SYMBOLS / 2 else 0.0
            for means, count in zip(self._moments.means, self._moments.counts, strict=True)
        ]
        return self._moments.edges_s, np.array([ratio or np.nan for ratio in ratios])

    def advice(self) -> Advice | None:
        """What to try, if there were symbols but no frame."""
        runs = self._runs.runs() if self._runs else None
        return advise(self.told.downlink, self.told.ground, runs) if runs else None

    def warnings(self) -> list[str]:
        """Doubts about the settings, if there were frames."""
        return doubts(self.told.downlink, self._frames.items)
