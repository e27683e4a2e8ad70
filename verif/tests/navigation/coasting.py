"""A spacecraft at constant speed, whose ranges and Doppler are exact, written as tracking files."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from taus_models.ground import Doppler, Ramp, RampTable, Range, Reception, UplinkTiming
from taus_models.ground.tracking_files import TrackingWriter
from taus_models.scenario.told import GroundSettings

C_M_S = 299_792_458
AU_M = 149_597_870_700
START = "2026-03-01T10:00:00"
DELAY_S, STATION_DELAY_S = 3.75e-6, 1.2e-6
CARRIER_HZ, RATIO = 7179e6, Fraction(880, 749)
LINKS = ("steady", "ramped", "one-way", "one-way ramped")
TRIANGLE = RampTable((Ramp(-1e5, 0, 200), Ramp(-1e5 + 1, 200, -200), Ramp(-1e5 + 3, -200, 200)), 4.0)


@dataclass
class Coasting:
    timing: UplinkTiming
    rate_m_s: float
    frequency_hz: float
    ranges: list
    doppler: list

    def write(self, folder, **ground):
        settings = GroundSettings(**ground)
        with TrackingWriter(folder, self.timing, START, self.frequency_hz, ground=settings) as writer:
            writer.write(Reception(ranges=self.ranges, doppler=self.doppler))
        return folder / "ranges.tdm", folder / "ranges.tdm.xml"

    @property
    def received_hz(self):
        return [self.frequency_hz + each.offset_hz for each in self.doppler]


def coasting(link, seed=0, range_m=None):
    """Twelve seconds of a pass. Its speed, the station's tuning and, unless given, its range are random."""
    draw = np.random.default_rng([seed, LINKS.index(link)])
    range_m = range_m or 10 ** draw.uniform(7, 12.9)
    rate_m_s = draw.uniform(-3e4, 3e4)
    timing = UplinkTiming(
        code="T4B",
        chip_rate_hz=2.086e6,
        carrier_hz=CARRIER_HZ,
        epoch_s=Fraction(0),
        prior_range_m=range_m + 3e7,
        delay_s=DELAY_S,
        station_delay_s=STATION_DELAY_S,
        turnaround=None if "one-way" in link else RATIO,
        ramps=TRIANGLE if "ramped" in link else None,
    )
    frequency_hz = 8434.6e6 + round(draw.uniform(-1e5, 1e5))

    def light_time_s(time_s):
        return 2 * Fraction(range_m) / C_M_S + 2 * Fraction(rate_m_s / (C_M_S + rate_m_s)) * Fraction(time_s)

    def cycles(time_s):
        sent_s = Fraction(time_s) - light_time_s(time_s) - Fraction(DELAY_S + STATION_DELAY_S)
        swept = TRIANGLE.cycles(float(sent_s)) if link == "ramped" else 0
        return RATIO * (sent_s * Fraction(CARRIER_HZ) + Fraction(swept))

    ranges = [
        Range(time_s, light_time_s(time_s), "eta", time_s, sigma_ns=draw.uniform(1, 9))
        for time_s in np.sort(draw.uniform(0, 12, 20)).tolist()
    ]
    doppler = [
        Doppler(
            start_s + 0.25,
            0.5,
            float(2 * (cycles(start_s + 0.5) - cycles(start_s)) - Fraction(frequency_hz)),
            rate_m_s if timing.turnaround else None,
        )
        for start_s in np.arange(0, 12, 0.5).tolist()
    ]
    return Coasting(timing, rate_m_s, frequency_hz, ranges, doppler)
