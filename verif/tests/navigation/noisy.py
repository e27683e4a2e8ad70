"""Synthetic ranges and Doppler, with noise that has been filtered as the two loops filter it."""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache

import numpy as np
from scipy import signal

from taus_models.ground import Doppler, NormalPoints, Range, Reception, UplinkTiming
from taus_models.scenario.told import GroundSettings

C_M_S = 299_792_458
NS_A_M = 2e9 / C_M_S
#: The light time at 20 AU, which a float would hold only to 4 ps.
FAR_S = Fraction(19_960)
DELAY_S = 3.75e-6
_STEP_S, _SETTLING_S = 0.004, 8.0


def accelerating(time_s):
    return 3e3 * time_s + time_s**2 / 2


def orbiting(time_s):
    """As seen edge on, 100 km over the Moon."""
    return 1838e3 * np.sin(2 * np.pi * time_s / 7067 + 1)


def _loop(bandwidth_hz, order):
    """A closed loop's numerator and denominator in s, from the textbook's noise bandwidths."""
    if order == 2:
        natural = bandwidth_hz / 0.5303
        gains = [2**0.5 * natural, natural**2]
    else:
        gain = bandwidth_hz / 0.3864
        gains = [gain, 4 / 9 * gain**2, 20 / 243 * gain**3]
    return gains, [1, *gains]


@cache
def _filter(*loops):
    sections = np.vstack([signal.tf2sos(*signal.bilinear(*_loop(*loop), 1 / _STEP_S)) for loop in loops])
    response = signal.sosfilt(sections, signal.unit_impulse(20_000))
    return sections, np.linalg.norm(response)


def _noise(draw, times_s, *loops):
    sections, size = _filter(*loops)
    steps = ((times_s + _SETTLING_S) / _STEP_S).round().astype(int)
    return signal.sosfilt(sections, draw.normal(size=steps[-1] + 1))[steps] / size


@dataclass(frozen=True)
class Noisy:
    """A link, by default at the paper's point. `motion` gives the range in metres at any receive time."""

    motion: object = accelerating
    span_s: float = 100.0
    coherent: bool = True
    kind: str = "eta"
    spacing_s: float = 0.484
    uplink_ns: float = 4.93
    downlink_ns: float = 0.4
    station_bw_hz: float = 10.0
    interval_s: float = 0.5
    #: The ranges' `sigma_ns` over the truth.
    claim: float = 1.0

    def receive(self, draw, duration_s=None):
        duration_s = duration_s or self.span_s
        times_s = np.arange(draw.uniform(0, self.spacing_s), duration_s, self.spacing_s)
        station = (self.station_bw_hz, 3)
        uplink = [(1.0, 2), station] if self.kind == "pn" else [(1.0, 2)]
        errors_ns = self.uplink_ns * _noise(draw, times_s, *uplink)
        errors_ns += self.downlink_ns * _noise(draw, times_s, station)
        sigma_ns = self.claim * np.hypot(self.uplink_ns, self.downlink_ns)
        light_times_s = (NS_A_M * self.motion(times_s) + errors_ns) / 1e9
        ranges = [
            Range(time_s, FAR_S + Fraction(light_time_s), self.kind, time_s, sigma_ns=sigma_ns)
            for time_s, light_time_s in zip(times_s.tolist(), light_times_s.tolist(), strict=True)
        ]
        edges_s = np.arange(0, duration_s + self.interval_s, self.interval_s)
        counted_m = self.motion(edges_s - DELAY_S) + draw.normal(0, 1e-4 * self.uplink_ns, len(edges_s))
        # The range's rate against the time of reception is v / (1 + v/c).
        rates_m_s = 1 / (self.interval_s / np.diff(counted_m) - 1 / C_M_S)
        doppler = [
            Doppler(end_s - self.interval_s / 2, self.interval_s, 0.0, rate_m_s if self.coherent else None)
            for end_s, rate_m_s in zip(edges_s[1:].tolist(), rates_m_s.tolist(), strict=True)
        ]
        return Reception(ranges=ranges, doppler=doppler)

    @property
    def timing(self):
        return UplinkTiming(
            code="T4B",
            chip_rate_hz=2.086e6,
            carrier_hz=7179e6,
            epoch_s=Fraction(0),
            prior_range_m=3e12,
            delay_s=DELAY_S,
            turnaround=Fraction(880, 749) if self.coherent else None,
        )

    @property
    def ground(self):
        key = "chip_loop_bw_hz" if self.kind == "pn" else "symbol_loop_bw_hz"
        return GroundSettings(normal_point_s=self.span_s, **{key: self.station_bw_hz})

    def points(self, *receptions):
        reducer = NormalPoints(self.ground, self.timing)
        return [point for each in receptions for point in reducer.process(each)] + reducer.finish()

    def error_ns(self, point):
        return 1e9 * float(point.light_time_s - FAR_S) - NS_A_M * float(self.motion(point.receive_time_s))


def altered(items, start_s, end_s, change):
    """`items`, with the fields that `change` gives for those received between two times."""
    return [
        replace(each, **change(each)) if start_s <= each.receive_time_s < end_s else each for each in items
    ]
