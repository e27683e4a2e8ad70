"""The station under its own sweep, on the independent generator's downlink."""

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
import pytest
from scipy.constants import au, c
from scipy.integrate import cumulative_trapezoid
from scipy.signal import sawtooth

from taus_models.ground import RampTable
from taus_models.ranging.field import Kind
from taus_models.scenario.schema import Downlink

from .generator import Pass, good

CARRIER_HZ, TURNAROUND = 7179e6, Fraction(880, 749)
BPSK = Downlink(symbol_rate_hz=50e3, frame_bytes=100)
CONVENTIONAL = Downlink(mode="regenerative", symbol_rate_hz=20e3, frame_bytes=60)


@dataclass
class Swept(Pass):
    """An endless triangle of 2.4 s, which began before anything that comes back in the pass was sent."""

    sweep_rate_hz_s: float = 1000.0
    coherent: bool = True
    prior_error_m: float = 50e3

    def build(self):
        rise_s, rate = 0.6, self.sweep_rate_hz_s
        began_s = -self.random.uniform(1000, 1010)
        self._grid_s = np.linspace(-2, self.duration_s + 2, 200_000)
        self._sweep_hz = rise_s * rate * sawtooth(np.pi / 2 * ((self._grid_s - began_s) / rise_s + 1), 0.5)
        self._cycles = cumulative_trapezoid(self._sweep_hz, self._grid_s, initial=0)
        start_s = began_s - float(self.round_trip_s)
        rows = [
            (start_s, 0, rate),
            (start_s + rise_s, rise_s * rate, -rate),
            (start_s + 3 * rise_s, -rise_s * rate, rate),
        ]
        self.timing = replace(
            self.timing,
            ramps=RampTable(rows, 4 * rise_s),
            turnaround=TURNAROUND if self.coherent else None,
            prior_range_m=self.range_m + self.prior_error_m,
            prior_range_rate_m_s=self.range_rate_m_s,
        )
        super().build()

    def swept(self, time_s):
        """The cycles that what comes back at a time has gained since the epoch that left at 1/7 s."""
        sent_s = time_s - 2 * self.change_s(time_s)
        return np.interp(sent_s, self._grid_s, self._cycles) - np.interp(1 / 7, self._grid_s, self._cycles)

    def chips_at(self, time_s):
        return super().chips_at(time_s) + self.chip_rate_hz * self.swept(time_s) / CARRIER_HZ

    def carrier_cycles(self, time_s):
        if not self.coherent:
            return super().carrier_cycles(time_s)
        return float(TURNAROUND) * (self.swept(time_s) - 2 * CARRIER_HZ * self.change_s(time_s))

    def receive(self, chunks=None, **ground):
        centre_hz = (self.carrier_cycles(1e-3) - self.carrier_cycles(0.0)) / 1e-3 + 300
        return super().receive(chunks, centre_hz=centre_hz, **ground)

    def rate_errors_m_s(self, doppler):
        """The generator's geometry is by the time of reception, and a range rate by the spacecraft's."""
        rates = [self.range_rate_m_s + self.acceleration_m_s2 * each.receive_time_s for each in doppler]
        return np.array(
            [each.range_rate_m_s - rate / (1 - rate / c) for each, rate in zip(doppler, rates, strict=True)]
        )


def moving(seed, **more):
    random = np.random.default_rng(seed)
    spans = {"range_m": (au, 50 * au), "range_rate_m_s": (-2e3, 2e3), "acceleration_m_s2": (-1, 1)}
    return {key: random.uniform(*span) for key, span in spans.items()} | {"seed": seed} | more


@pytest.mark.parametrize(
    ("seed", "kind", "rate_hz_s", "prior_error_m"),
    [(0, Kind.ETA, 200, 50e3), (1, Kind.CODE_PHASE, 1000, -50e3), (2, Kind.CODE_PHASE, 1000, 3e7)],
)
def test_range_and_range_rate_are_right_when_the_round_trip_spans_many_sweeps(
    seed, kind, rate_hz_s, prior_error_m
):
    keys = moving(seed, kind=kind, sweep_rate_hz_s=rate_hz_s, prior_error_m=prior_error_m, clock_error_ppm=25)
    link = Swept(BPSK, 6, 400e3, **keys)
    reception = link.receive()
    assert reception.frame_errors == 0 and len(reception.frames) >= len(link.frames) - 5
    assert len(good(reception)) == len(reception.ranges) >= 10
    assert abs(link.errors_ns(reception.ranges)).max() < 1
    assert len(reception.doppler) >= 10
    assert abs(link.rate_errors_m_s(reception.doppler)).max() < 1e-3
    for each in reception.doppler:
        cycles = np.diff(link.carrier_cycles(each.receive_time_s + np.array([-0.25, 0.25])))[0]
        assert each.offset_hz == pytest.approx(cycles / 0.5, abs=0.05)


@pytest.mark.parametrize("coherent", [False, True])
@pytest.mark.parametrize("prior_error_m", [50e3, -3e7])
def test_the_conventional_mode_follows_the_reversals(coherent, prior_error_m):
    keys = moving(3 + coherent, coherent=coherent, prior_error_m=prior_error_m, chip_rate_hz=208.6e3)
    link = Swept(CONVENTIONAL, 11, 800e3, **keys)
    reception = link.receive()
    assert len(good(reception)) == len(reception.ranges) >= 8
    assert reception.frame_errors == 0
    assert abs(link.errors_ns(reception.ranges)).max() < 1


@pytest.mark.parametrize(("rate_hz_s", "ppm"), [(200, -60), (1000, 60)])
def test_a_weak_slow_downlink_keeps_its_frames_through_the_reversals(rate_hz_s, ppm):
    """At 37 dB-Hz the Costas loop cannot be wide enough to take a reversal at 1 kHz/s unaided."""
    downlink = Downlink(symbol_rate_hz=2e3, frame_bytes=30, coding="convolutional")
    keys = moving(rate_hz_s, sweep_rate_hz_s=rate_hz_s, clock_error_ppm=ppm) | {"range_rate_m_s": 100}
    link = Swept(downlink, 20, 40e3, es_n0_db=4, **keys)
    reception = link.receive(symbol_loop_bw_hz=1)
    assert reception.frame_errors == 0 and len(reception.frames) >= len(link.frames) - 6


def test_no_range_rate_is_given_that_no_range_times():
    def unranged_at_first(time_s, field):
        return field if time_s > 14 else replace(field, kind=Kind.NONE, value=0, code_lock=False)

    link = Swept(
        BPSK, 18, 200e3, **moving(5, edit=unranged_at_first, prior_error_m=3e7) | {"range_rate_m_s": 50}
    )
    doppler = link.receive().doppler
    assert np.diff([each.receive_time_s for each in doppler]) == pytest.approx(0.5) and len(doppler) > 32
    assert {each.range_rate_m_s for each in doppler if each.receive_time_s < 4} == {None}
    assert abs(link.rate_errors_m_s([each for each in doppler if each.receive_time_s > 5])).max() < 1e-3


def test_no_range_rate_is_given_while_the_transponder_lacks_the_carrier():
    def unlocked(time_s, field):
        return replace(field, kind=Kind.NONE, value=0, carrier_lock=False) if 3.2 < time_s < 4.2 else field

    link = Swept(BPSK, 7, 200e3, **moving(6, edit=unlocked) | {"range_rate_m_s": 50})
    doppler = link.receive().doppler
    assert [each.receive_time_s for each in doppler if each.range_rate_m_s is None] == [
        2.25,
        2.75,
        3.25,
        3.75,
        4.25,
    ]


def test_chunking_changes_nothing():
    link = Swept(BPSK, 3, 400e3, es_n0_db=15, **moving(7))
    samples = link.samples()
    kept = samples.copy()
    cuts = np.sort(np.random.default_rng(7).integers(0, len(samples), 50))
    whole = link.receive([samples])
    assert whole.doppler and whole.ranges and whole == link.receive(np.split(samples, cuts))
    assert np.array_equal(samples, kept)
