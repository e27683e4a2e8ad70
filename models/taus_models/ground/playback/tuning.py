"""Where a recording has its carrier, and how much of that offset is tuning and not Doppler."""

from dataclasses import replace
from fractions import Fraction

from scipy.constants import speed_of_light

from ...formats.recording import Capture, Recording
from ...formats.text import parse_number
from ...scenario.told import DownlinkFormat, GroundSettings
from ..demodulation.search import search_span_hz
from ..results import Doppler
from ..timing import UplinkTiming

#: Two-way Doppler at 200 km/s. A recording that is tuned further from the downlink does not hold it.
_MAX_DOPPLER_SHARE = 4e5 / speed_of_light
#: A recording is on the nominal downlink if it is this near.
_SAME_HZ = 1.0


class Tuning:
    """Offsets count from the 0 Hz of the recording's first capture."""

    def __init__(
        self,
        recording: Recording,
        downlink: DownlinkFormat,
        ground: GroundSettings,
        timing: UplinkTiming | None,
        turnaround: Fraction,
    ) -> None:
        self._ground, self._timing = ground, timing
        self._first_hz, self._half_band_hz = recording.frequency_hz or 0.0, recording.sample_rate_hz / 2
        self._span_hz = search_span_hz(ground, downlink)
        self._told_hz = ground.centre_hz or None
        if self._told_hz is None and "expected_offset_hz" in recording.extra:
            self._told_hz = parse_number(
                str(recording.extra["expected_offset_hz"]), "taus:expected_offset_hz"
            )
        self._nominal_hz = float(timing.carrier_hz * (timing.turnaround or turnaround)) if timing else 0.0
        reach_hz = self._half_band_hz + _MAX_DOPPLER_SHARE * self._nominal_hz
        is_near = any(
            each.frequency_hz and abs(each.frequency_hz - self._nominal_hz) <= reach_hz
            for each in recording.captures
        )
        # Real samples that are labelled with the carrier's own frequency hold it at some unknown IF.
        is_known = is_near and (recording.is_complex or abs(self._first_hz - self._nominal_hz) > _SAME_HZ)
        #: The radio frequency of 0 Hz, if the recording tells one that can be so.
        self.frequency_hz = self._first_hz if timing and is_known else None
        self.gives_range_rate = is_known or (recording.is_complex and not self._first_hz)
        self.warnings = (
            [self._why_unknown(recording)] if timing and timing.turnaround and not is_known else []
        )
        if not recording.is_complex and self.frequency_hz and self._told_hz:
            # Of a real signal's two images, the one on the carrier's own side is not inverted.
            self._told_hz = abs(self._told_hz) * (1 if self._nominal_hz > self._first_hz else -1)

    def shift_hz(self, capture: Capture) -> float:
        """The offset of a capture's 0 Hz."""
        return (capture.frequency_hz or 0.0) - self._first_hz

    def search(self, start_s: float, shift_hz: float, last: Doppler | None) -> GroundSettings:
        """The settings of a receiver that starts then, and whose 0 Hz has that offset.

        Its search covers every place where the carrier may be, that of the `last` count among them.
        """
        if self._told_hz is not None and not start_s:
            return replace(self._ground, centre_hz=self._told_hz)
        places_hz = self._predicted_hz(start_s, shift_hz)
        if last:
            places_hz.append(last.offset_hz + self._swept_hz(start_s) - self._swept_hz(last.receive_time_s))
        inside_hz = [hz - shift_hz for hz in places_hz if abs(hz - shift_hz) <= self._half_band_hz] or [0.0]
        low_hz, high_hz = min(inside_hz), max(inside_hz)
        span_hz = self._span_hz + (high_hz - low_hz) / 2 if high_hz > low_hz else self._ground.search_span_hz
        return replace(self._ground, centre_hz=(low_hz + high_hz) / 2, search_span_hz=span_hz)

    def _predicted_hz(self, time_s: float, shift_hz: float) -> list[float]:
        timing = self._timing
        if self._told_hz is not None:
            return [self._told_hz + self._swept_hz(time_s) - self._swept_hz(0.0)]
        if timing is None or self.frequency_hz is None:
            return [shift_hz]
        at_rest_hz = self._nominal_hz - self.frequency_hz + self._swept_hz(time_s)
        one_way_hz = -self._nominal_hz * timing.prior_range_rate_m_s / speed_of_light
        if not timing.turnaround:
            is_tuned_off = abs(at_rest_hz - shift_hz) > _SAME_HZ
            return [shift_hz, at_rest_hz, at_rest_hz + one_way_hz] if is_tuned_off else [shift_hz]
        # Without a prior range rate, the radio may have been tuned to the carrier as it arrives.
        return [at_rest_hz + 2 * one_way_hz] if one_way_hz else [shift_hz, at_rest_hz]

    def _swept_hz(self, time_s: float) -> float:
        """What the uplink's ramps add to a coherent downlink."""
        timing = self._timing
        if not (timing and timing.ramps and timing.turnaround):
            return 0.0
        return float(timing.turnaround) * timing.ramps.offset_hz(timing.prior_sent_s(time_s))

    def _why_unknown(self, recording: Recording) -> str:
        mend = "Give the radio frequency of its 0 Hz with --frequency"
        if self.gives_range_rate:
            return (
                f"{recording.data_path} does not say where it is tuned, so the range rates take its 0 Hz for "
                f"the nominal downlink, {self._nominal_hz:.3f} Hz. They are wrong if it is not. {mend}"
            )
        stated = f"is labelled {self._first_hz:.12g} Hz, which" if self._first_hz else "has real samples, and"
        return (
            f"{recording.data_path} {stated} does not locate the nominal downlink, "
            f"{self._nominal_hz:.3f} Hz. So there is no range rate. {mend}"
        )
