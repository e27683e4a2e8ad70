"""The self-test's settings, and the delay that a measurement then stands for.

One frame lasts exactly one period of the code, and the uplink starts with the transmitter. Every η therefore
tells the uplink's delay, with no ambiguity short of the code's own.
"""

import math
from dataclasses import dataclass, replace

from scipy.special import j1

from ..core.configure import Configuration, configure
from ..core.design import FIRST_EDGE
from ..core.options import BuildOptions
from ..core.stages.delay import LEVEL_LATENCY
from ..errors import InputError
from ..ranging import codes
from ..ranging.field import ETA_FRACTION_BITS
from ..scenario.schema import Downlink, Scenario, Transponder, Uplink
from . import design
from .registers import BOARD_REGISTERS, Source

__all__ = ["SelfTest"]

#: No register knows of seconds, so the settings are worked out at this rate and serve every other.
_DESIGN_RATE_HZ = 8e6
_WIDEST_CHIP_LOOP_HZ = 110.0
_WIDEST_CARRIER_LOOP_HZ = 150.0
#: Weaker signals get narrower loops, which keep Pr/N0 this many times their bandwidth.
_CHIP_LOOP_SNR = 1000.0
_CARRIER_LOOP_SNR = 60.0
_SEARCH_SPAN_HZ = 1000.0
_FRAME_BYTES = 205
_DOWNLINK = Downlink(frame_bytes=_FRAME_BYTES)
_SYMBOL_SAMPLES = design.PERIOD_SAMPLES // _DOWNLINK.frame_symbols
_MAX_SIGNAL = 255
_MIN_SIGNAL = 3
#: The limit on an error: this many standard deviations of the noise, plus what the uplink's tables leave.
_TOLERANCE_SIGMAS = 5.0
_TOLERANCE_FLOOR_SAMPLES = 1 / design.DELAY_STEPS


@dataclass(frozen=True)
class SelfTest:
    """The raw settings of the uplink. The defaults are those of the boot ROM."""

    delay: int = 79_013
    offset: int = 900
    signal: int = 128
    noise: bool = True

    @classmethod
    def nearest(
        cls,
        sample_rate_hz: float,
        delay_s: float | None = None,
        offset_hz: float | None = None,
        pr_n0_dbhz: float | None = None,
    ) -> "SelfTest":
        """The nearest settings that the uplink has. An infinite `pr_n0_dbhz` turns the noise off."""
        test = cls()
        if delay_s is not None:
            most_s = (design.PERIOD_SAMPLES - 1) / sample_rate_hz
            if not 0 <= delay_s <= most_s:
                raise InputError(f"the delay is {delay_s:g} s: choose 0 to {most_s:.4g} s, the code's period")
            test = replace(test, delay=round(delay_s * sample_rate_hz * design.DELAY_STEPS))
        if offset_hz is not None:
            most_hz = _SEARCH_SPAN_HZ * sample_rate_hz / _DESIGN_RATE_HZ
            if not abs(offset_hz) <= most_hz:
                raise InputError(
                    f"the offset is {offset_hz:g} Hz: keep it within the search, ±{most_hz:g} Hz"
                )
            test = replace(test, offset=round(offset_hz / sample_rate_hz * (1 << design.OFFSET_BITS)))
        if pr_n0_dbhz == math.inf:
            test = replace(test, noise=False)
        elif pr_n0_dbhz is not None:
            unit, least, most = (
                cls(signal=n).pr_n0_dbhz(sample_rate_hz) for n in (1, _MIN_SIGNAL, _MAX_SIGNAL)
            )
            if not math.floor(least) <= pr_n0_dbhz <= math.ceil(most):
                raise InputError(
                    f"Pr/N0 is {pr_n0_dbhz:g} dB-Hz: at this sample rate choose {math.floor(least)} to "
                    f"{math.ceil(most)}, or inf for no noise"
                )
            signal = round(10 ** ((pr_n0_dbhz - unit) / 20))
            test = replace(test, signal=min(max(signal, _MIN_SIGNAL), _MAX_SIGNAL))
        return test

    @property
    def delay_samples(self) -> float:
        return self.delay / design.DELAY_STEPS

    def offset_hz(self, sample_rate_hz: float) -> float:
        return self.offset * sample_rate_hz / (1 << design.OFFSET_BITS)

    def pr_n0_dbhz(self, sample_rate_hz: float) -> float:
        return 10 * math.log10(self._sample_snr * sample_rate_hz) if self.noise else math.inf

    @property
    def jitter_samples(self) -> float:
        """The standard deviation that noise gives a measurement."""
        snr = self._sample_snr * _DESIGN_RATE_HZ * codes.correlations(design.CODE)[0] ** 2
        return self.noise * design.CHIP_SAMPLES / math.pi * math.sqrt(self._chip_loop_hz / snr)

    @property
    def tolerance_samples(self) -> float:
        """The largest error that a sound board gives."""
        return _TOLERANCE_SIGMAS * self.jitter_samples + _TOLERANCE_FLOOR_SAMPLES

    @property
    def lock_samples(self) -> float:
        """About how long the locks take: the delay, 15 time constants of the chip loop, and a period."""
        return self.delay_samples + 15 * _DESIGN_RATE_HZ / self._chip_loop_hz + design.PERIOD_SAMPLES

    def configuration(self, options: BuildOptions, sample_rate_hz: float) -> Configuration:
        """The core's settings for this test."""
        if options.no_ranging:
            raise InputError("the self-test needs ranging: leave out the self-test, or the option no_ranging")
        if options.max_frame_bytes < _FRAME_BYTES:
            raise InputError(f"the self-test needs max_frame_bytes of {_FRAME_BYTES} or more")
        pr_n0_hz = self._sample_snr * _DESIGN_RATE_HZ
        scenario = Scenario(
            uplink=Uplink(chip_rate_hz=_DESIGN_RATE_HZ / design.CHIP_SAMPLES),
            transponder=Transponder(
                sample_rate_hz=_DESIGN_RATE_HZ,
                chip_loop_bw_hz=self._chip_loop_hz,
                carrier_loop_bw_hz=min(_WIDEST_CARRIER_LOOP_HZ, pr_n0_hz / _CARRIER_LOOP_SNR),
                search_span_hz=_SEARCH_SPAN_HZ,
            ),
            downlink=replace(_DOWNLINK, symbol_rate_hz=_DESIGN_RATE_HZ / _SYMBOL_SAMPLES),
        )
        # The offset is a local oscillator's, so the aiding is wrong by it, and the chip loop must learn that.
        exact = {"symbol_period": _SYMBOL_SAMPLES << 32}
        return Configuration(
            options, sample_rate_hz, {**configure(scenario, 0.0, options).registers, **exact}
        )

    def writes(self, options: BuildOptions, iq: bool = False) -> list[tuple[int, int]]:
        """The (word address, value) pairs that start the test. No sample moves until the last."""

        def board(name: str, value: int | dict[str, int]) -> list[tuple[int, int]]:
            return BOARD_REGISTERS[name].writes(BOARD_REGISTERS[name].pack(value))

        return [
            *board("path", Source.NONE),
            *board("test_delay", self.delay),
            *board("test_offset", self.offset),
            *board("test_level", {"signal": self.signal, "noise": self.noise}),
            *self.configuration(options, _DESIGN_RATE_HZ).writes(),
            *board("path", {"source": Source.SELFTEST, "iq": iq}),
        ]

    @staticmethod
    def delay_of(eta: int) -> float:
        """The uplink's delay, in samples and modulo the code's period, that a measured η stands for."""
        # The marker's edge in the output, less the calibrated delay: the same for every build of the core.
        marker = FIRST_EDGE + LEVEL_LATENCY - 1 / 2 - BuildOptions.only().delay_samples
        epoch = marker - eta * _SYMBOL_SAMPLES / (1 << ETA_FRACTION_BITS)
        return (epoch - design.EPOCH_SAMPLE) % design.PERIOD_SAMPLES

    def error_samples(self, eta: int) -> float:
        """The delay that `eta` stands for, less that set."""
        return math.remainder(self.delay_of(eta) - self.delay_samples, design.PERIOD_SAMPLES)

    @property
    def _sample_snr(self) -> float:
        """Pr/N0 over the sample rate, with the noise on."""
        ranging_share = 2 * float(j1(math.sqrt(2) * design.INDEX_RAD)) ** 2
        noise_peak = 1 << design.NOISE_BITS + design.NOISE_SHIFT
        return ranging_share * (design.PHASOR_PEAK * self.signal) ** 2 / (2 * noise_peak**2 / 3)

    @property
    def _chip_loop_hz(self) -> float:
        return min(_WIDEST_CHIP_LOOP_HZ, self._sample_snr * _DESIGN_RATE_HZ / _CHIP_LOOP_SNR)
