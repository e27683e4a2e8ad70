"""Where an uplink recording has its carrier, and how much of that is tuning and not Doppler."""

from typing import TYPE_CHECKING

from taus.messages import warn
from taus_models.errors import InputError
from taus_models.formats.text import parse_number
from taus_models.scenario.loading import override
from taus_models.scenario.schema import Scenario

if TYPE_CHECKING:
    from taus_models.formats.recording import Recording

_MOST_TOLERANCE_PPM = 1000.0


def tuned(scenario: Scenario, recording: "Recording") -> tuple[Scenario, float]:
    """`scenario` with the recording's `transponder.if_hz`, and the centre of the carrier search.

    Each is as the scenario sets it, else as the recording tells, else as the scenario's geometry predicts.
    """
    transponder = scenario.transponder
    if_hz, centre_hz = _stated_if_hz(scenario, recording), _stated_centre_hz(scenario, recording)
    if if_hz is None and not recording.is_complex:
        if centre_hz is None:
            raise InputError(
                f"{recording.data_path} has real samples: give the nominal carrier's frequency in them with "
                "--set transponder.if_hz=HZ, or the received carrier's with transponder.expected_offset_hz"
            )
        if_hz = centre_hz - _doppler_hz(scenario)
    if centre_hz is None:
        centre_hz = (if_hz or 0.0) + _doppler_hz(scenario)
    if if_hz is not None:
        return override(scenario, {"transponder.if_hz": if_hz}), centre_hz
    if not transponder.converter_tolerance_ppm:
        return scenario, centre_hz
    # Any part of the offset may be tuning, which does not scale the chip rate.
    doubt_ppm = abs(centre_hz) / scenario.uplink.carrier_hz * 1e6
    tolerance_ppm = min(transponder.converter_tolerance_ppm + doubt_ppm, _MOST_TOLERANCE_PPM)
    return override(scenario, {"transponder.converter_tolerance_ppm": tolerance_ppm}), centre_hz


def _stated_if_hz(scenario: Scenario, recording: "Recording") -> float | None:
    set_hz, told_hz = scenario.transponder.if_hz, scenario.uplink.carrier_hz - (recording.frequency_hz or 0.0)
    # Real samples whose frequency is the carrier's own are labelled by their IF's centre, and tell nothing.
    if abs(told_hz) >= recording.sample_rate_hz / 2 or not (told_hz or recording.is_complex):
        return set_hz or None
    if set_hz and abs(set_hz - told_hz) > scenario.transponder.search_span_hz:
        warn([f"the recording is tuned for an IF of {told_hz:.0f} Hz: try --set transponder.if_hz=0"])
    return set_hz or told_hz


def _stated_centre_hz(scenario: Scenario, recording: "Recording") -> float | None:
    set_hz, told = scenario.transponder.expected_offset_hz, recording.extra.get("expected_offset_hz")
    told_hz = None if told is None else parse_number(str(told), "taus:expected_offset_hz")
    if set_hz is None:
        return told_hz
    if told_hz is not None and abs(set_hz - told_hz) > scenario.transponder.search_span_hz:
        doubt = f"the recording puts its carrier near {told_hz:.0f} Hz, outside the carrier search"
        warn([f"{doubt}: try --set transponder.expected_offset_hz=auto"])
    return set_hz


def _doppler_hz(scenario: Scenario) -> float:
    from taus_models.channel import UplinkGenerator

    return float(UplinkGenerator(override(scenario, {"transponder.if_hz": 0})).offset_hz())
