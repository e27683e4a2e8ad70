"""The downlink as the station's converter gives it: delayed, shifted and in noise."""

from fractions import Fraction
from math import sqrt
from typing import Any

import numpy as np
from numpy.typing import NDArray

from taus_models.channel.draws import Draws
from taus_models.channel.filters import TAPS, Filters
from taus_models.channel.kernels import ADC_MAX, BLOCK, TAPS_AFTER, TAPS_BEFORE, downlink_blocks
from taus_models.channel.phase_noise import plasma_turns, time_error_s
from taus_models.channel.uplink import UplinkGenerator
from taus_models.theory.power import ratio
from taus_models.transponder.engine import Samples

__all__ = ["DownlinkChannel"]

#: Blocks tried beyond those that the nominal rate allows: the two clocks differ by at most this share.
_RATE_MARGIN = 1.01


class DownlinkChannel:
    """Carries the transponder's output to the station, which samples it at the same nominal rate.

    Each input sample is the waveform's mean round its time, so linear interpolation moves a BPSK edge
    exactly. A cubic would ring past a narrow DTTL window, and bias it by 0.003 sample. The conventional mode
    gets the cubic all the same: a straight line would skew its fast range clock by a nanosecond. With
    `downlink.bandwidth_hz` the filters do the interpolation, and the level is that before them.
    """

    def __init__(self, uplink: UplinkGenerator) -> None:
        self._uplink = uplink
        self._scenario = scenario = uplink.scenario
        self._draws = Draws.from_seed(scenario.seed)
        transponder = scenario.transponder
        self._turnaround = float(transponder.turnaround)
        #: The nominal downlink carrier, which stands at `ground.centre_hz` in the station's samples.
        self.carrier_hz = scenario.uplink.carrier_hz * self._turnaround
        #: How long after `light_time.arrival_utc` the station takes its first sample. The two sample clocks
        #: are not aligned.
        self.start_s = (TAPS_BEFORE + 1 + self._draws.sample_phase) / transponder.sample_rate_hz
        self._clock_error = transponder.clock_error_ppm * 1e-6
        converter_error = transponder.converter_error_ppm * 1e-6
        self._sample_error = self._clock_error + converter_error * (1 + self._clock_error)
        self._time_error_s = time_error_s(scenario, self._draws.oscillator_noise)
        self._plasma_turns = plasma_turns(scenario, self.carrier_hz, self._draws.downlink_plasma)
        bandwidth_hz = scenario.downlink.bandwidth_hz
        self._filters = bandwidth_hz and Filters(bandwidth_hz / transponder.sample_rate_hz, self._spin)
        self._sent: NDArray[Any] = (
            np.zeros((TAPS, 2), np.float32) if self._filters else np.empty((0, 2), np.int16)
        )
        self._first_sent = -len(self._sent)
        self._kept_rows = len(self._sent) + 2 * (TAPS_BEFORE + TAPS_AFTER)
        self._next_block = 0

    def offset_hz(self, time_s: float = 0.0, interval_s: float = 0.0) -> float:
        """The carrier's true offset from nominal, `time_s` after the station's first sample.

        It is the mean over `interval_s` round that time. Phase noise is left out.
        """
        light, coherent = self._uplink.light_time, self._scenario.transponder.coherent
        swept = self._swept_hz(time_s, interval_s) / self._scenario.uplink.carrier_hz if coherent else 0.0

        def shift(at_s: float) -> float:
            sent_s = light.departure_s(self.start_s + at_s)
            sent = (
                (1 - light.up.rate(sent_s)) * swept - light.up.rate(sent_s) if coherent else self._clock_error
            )
            receding = light.down.rate(sent_s)
            return float(self.carrier_hz * (sent - receding) / (1 + receding))

        # Gauss's two points give the mean of a cubic.
        return sum(shift(time_s + side * interval_s / 12**0.5) for side in (-1, 1)) / 2

    @property
    def centre_hz(self) -> float:
        """Where an operator would predict the carrier in the station's first samples."""
        error_hz = self._draws.downlink_error_sign * self._scenario.geometry.prediction_error_hz
        return self._scenario.ground.centre_hz + self.offset_hz() + error_hz

    def round_trip_s(self, time_s: float) -> Fraction:
        """The true light time of what arrives `time_s` after the station's first sample."""
        return self._uplink.round_trip_s(float(self._uplink.light_time.departure_s(self.start_s + time_s)))

    def process(self, samples: Samples) -> NDArray[np.complex64]:
        """Take the transponder's next samples, and give the station's, in whole blocks of 1024."""
        filters = self._filters
        self._sent = np.concatenate([self._sent, filters.transmit(samples) if filters else samples])
        sent, rate_hz = self._sent, self._scenario.transponder.sample_rate_hz
        knots = BLOCK * (self._next_block + np.arange(int(len(sent) * _RATE_MARGIN) // BLOCK + 2))
        light = self._uplink.light_time
        time_s = light.departure_s(self.start_s + knots / rate_hz)
        change_s = light.down.change_s(time_s)
        # A knot's place among the spacecraft's samples, less its own number: small, so it stays precise.
        error_s = self._time_error_s(time_s)
        drift = knots * self._sample_error + (self.start_s - change_s + error_s) * rate_hz * (
            1 + self._sample_error
        )
        index = knots - self._first_sent
        rows = index + np.floor(drift).astype(np.int64)
        count = int(np.count_nonzero(rows[1:] + TAPS_AFTER < len(sent)))

        # The same oscillator makes the carrier, so its error shifts that too.
        lead_s = self._clock_error * (time_s + error_s) + error_s - change_s
        turns = self._draws.downlink_phase + self.carrier_hz * lead_s + self._plasma_turns(time_s)
        turns += knots * (self._scenario.ground.centre_hz / rate_hz)
        blocks = int(knots[0]), sent, index[:count], drift, turns
        levels = 1 / ADC_MAX, sqrt(rate_hz / ratio(self._scenario.downlink.pt_n0_dbhz) / 2)
        key, cubic = self._draws.downlink_noise, self._scenario.downlink.mode == "regenerative"
        if filters:
            received = filters.receive(*blocks, levels, key)
        else:
            received = downlink_blocks(*blocks, self._spin(knots + drift), cubic, levels, key)
        self._next_block += count
        used = max(int(rows[count]) - self._kept_rows, 0)
        self._sent, self._first_sent = sent[used:], self._first_sent + used
        return received

    def _spin(self, numbers: NDArray[np.float64]) -> NDArray[np.float64]:
        """The turns a sample that a coherent transponder gives its carrier, at these of its samples."""
        transponder = self._scenario.transponder
        if not transponder.coherent:
            return np.zeros(len(numbers))
        # The transponder turns round the carrier's offset from nominal, and not its tuning.
        offset_hz = self._uplink.offset_hz(numbers) - transponder.if_hz
        return np.asarray(offset_hz * self._turnaround / transponder.sample_rate_hz)

    def _swept_hz(self, time_s: float, interval_s: float) -> float:
        """The sweep's mean offset, as sent, in what comes back over `interval_s` round `time_s`."""
        light, sweep = self._uplink.light_time, self._uplink.sweep
        if sweep is None:
            return 0.0
        met_s = light.departure_s(self.start_s + time_s + np.array([-interval_s, interval_s]) / 2)
        first_s, last_s = met_s - light.up.change_s(met_s)
        if not interval_s:
            return float(sweep.offset_hz(first_s))
        return float((sweep.cycles(last_s) - sweep.cycles(first_s)) / (last_s - first_s))
