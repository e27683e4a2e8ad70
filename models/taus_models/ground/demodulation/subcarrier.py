"""The demodulator for a subcarrier, and for bi-phase, which is a square subcarrier of one cycle a symbol."""

from cmath import phase
from dataclasses import replace
from math import ceil, floor, sqrt, tau

import numpy as np
from numpy.typing import NDArray

from ...scenario.told import StationKnowledge
from ...theory.downlink_search import subcarrier_plan, weakest_es_n0
from ...theory.filters import group_delay, pair_response
from . import subcarrier_tracker
from .acquisition import RATE_TOLERANCE, Acquisition, acquire
from .bpsk import Symbols, lock_settings
from .clock import SymbolClock
from .dttl import UNSETTLED
from .search import CarrierPhase, CarrierSearch
from .stream import Piece, Stream
from .tracker import KNOT


class SubcarrierDemodulator:
    """As `BpskDemodulator`, for the steps of `Sidebands`, which have the signal on Q."""

    def __init__(self, told: StationKnowledge, step_samples: int, first: int) -> None:
        self._downlink, self._sample_rate_hz = told.downlink, told.sample_rate_hz
        self._step_samples = step_samples
        self._plan = subcarrier_plan(told.downlink, told.sample_rate_hz)
        self._table = subcarrier_tracker.references(told.downlink, told.sample_rate_hz)
        self._states = np.zeros(1, subcarrier_tracker.STATE)
        self._state = self._states[0]
        self._held = Stream(first)
        self.restart()

    def restart(self) -> None:
        """Drop the lock, and search from the next step on."""
        self._clocks: tuple[SymbolClock, SymbolClock] | None = None
        self._search = CarrierSearch(
            self._held.end,
            self._step_samples,
            self._sample_rate_hz,
            self._downlink.fundamental_hz,
            self._plan.band_hz,
            self._plan.durations_s,
            lambda window: acquire(window, self._plan),
        )

    def confirm(self) -> None:
        """Doppler hardly moves a subcarrier, so there is nothing to keep for a later search."""

    def process(self, samples: NDArray[np.complex64]) -> Symbols | None:
        """The step's symbols, or None while there is no lock."""
        if self._clocks and self._lost():
            self.restart()
        held, state = self._held, self._state
        held.add(samples.imag)
        if self._clocks is None:
            held.forget_before(held.end - len(samples))
            found = self._search.push(samples.imag.astype(np.complex64))
            if found is None:
                return None
            self._clocks = self._start(found)
        clock, ruling = self._clocks

        start, waveform = self._boundary, np.zeros(len(held.rows), np.float32)
        points, knots, offsets = subcarrier_tracker.track(
            self._states, held.rows, held.first, self._table, waveform
        )
        done = slice(start - held.first, self._boundary - held.first)
        baseband = Piece(start, held.rows[done] * np.float32(1 / sqrt(state["signal_power"])))
        held.forget_before(self._boundary - ceil(state["period"]) - 2)

        settled_from = None if state["settled_from"] == UNSETTLED else int(state["settled_from"])
        ruling.extend(knots, settled_from, float(state["jitter"]))
        knots["fraction"] += offsets
        clock.extend(knots, settled_from, float(state["jitter"]))
        clock.bandwidth_hz = float(state["boundary_bandwidth"]) * self._sample_rate_hz or clock.bandwidth_hz
        # The carrier is the residual one, which is already off.
        carrier = CarrierPhase(0.0, held.end / self._sample_rate_hz, 0.0)
        extras = {"baseband": baseband, "subcarrier": Piece(start, waveform[done])}
        return Symbols(
            points.real.copy(), clock, carrier, settled_from is not None, points, ruling=ruling, **extras
        )

    @property
    def _boundary(self) -> int:
        """The sample in which the next symbol begins."""
        state = self._state
        return int(state["edge_whole"]) + floor(state["edge_fraction"] + state["offset"])

    def _lost(self) -> bool:
        state = self._state
        rate_error = state["period"] * self._downlink.symbol_rate_hz / self._sample_rate_hz - 1
        return not (state["coherence"] > state["least_coherence"] and abs(rate_error) < 4 * RATE_TOLERANCE)

    def _start(self, found: Acquisition) -> tuple[SymbolClock, SymbolClock]:
        """The clock of the symbols' boundaries, and the ruling, which is free of the filters' delay."""
        downlink, rate_hz = self._downlink, self._sample_rate_hz
        nominal_hz, bandwidth_hz = downlink.fundamental_hz, downlink.bandwidth_hz
        line = replace(found.carrier, chirp_hz_s=0.0).shifted(nominal_hz)
        period_s = downlink.subcarrier_cycles / line.frequency_hz
        # The subcarrier gives the symbols' rate far better than their own line does.
        symbols = replace(found.clock, frequency_hz=1 / period_s)
        earliest_s = (self._held.end + 3) / rate_hz + period_s
        boundary_s = earliest_s + -float(symbols.cycles_at(earliest_s)) % 1 * period_s
        sent_s = boundary_s - group_delay(nominal_hz, bandwidth_hz)
        turned = phase(complex(pair_response(nominal_hz, bandwidth_hz))) / tau
        # A sine at phase 0 is a quarter of a cycle behind the line.
        halves = 2 * (float(line.cycles_at(sent_s)) + 0.25 - turned)
        edge = (sent_s + (round(halves) - halves) / 2 / line.frequency_hz) * rate_hz
        # The search saw one sideband of the fundamental.
        share = float(np.mean(self._table[:, 0] * np.roll(self._table[:, 1], len(self._table) // 4))) ** 2
        mean_symbols, least_coherence = lock_settings(weakest_es_n0(downlink))
        values = {
            "sample_rate_hz": rate_hz,
            "cycles": downlink.subcarrier_cycles,
            "mean_symbols": mean_symbols,
            "least_coherence": least_coherence,
            "edge_whole": floor(edge),
            "edge_fraction": edge % 1,
            "settled_from": UNSETTLED,
            "period": period_s * rate_hz,
            "offset": boundary_s * rate_hz - edge,
            "jitter": period_s * rate_hz,
            "age": 2 * found.duration_s * rate_hz,
            "decision": 1,
            "signal_power": 2 * found.signal_power / share,
            "noise_power": 2 * found.noise_power,
            "coherence": max(found.es_n0 / (1 + found.es_n0), 2 * least_coherence),
            "density": 0.5,
        }
        self._states[:] = 0
        for name, value in values.items():
            self._states[name] = value
        clock, ruling = (
            SymbolClock(rate_hz, np.array([(0, floor(at), at % 1)], KNOT), 1 / found.duration_s)
            for at in (boundary_s * rate_hz, edge)
        )
        return clock, ruling
