"""What each segment of the tracking data message says of its data."""

from ...formats.tdm import Segment, number, participant
from ...ranging.codes import PERIOD_CHIPS
from ...scenario.told import GroundSettings
from ..timing import UplinkTiming

_DELAY_PLACES = 15
_RANGE, _DOPPLER, _RAMPS = range(3)


class Segments:
    """The transponder's delay stands in its keywords wherever the data still hold it, and only there.

    A reader that applies those keywords then never does so twice.
    """

    def __init__(self, timing: UplinkTiming | None, ground: GroundSettings) -> None:
        self._timing = timing
        self._common = {
            "TIME_SYSTEM": "UTC",
            "PARTICIPANT_1": participant(ground.station_name, "ground.station_name"),
            "PARTICIPANT_2": participant(ground.spacecraft_name, "ground.spacecraft_name"),
            "MODE": "SEQUENTIAL",
        }
        # The keywords cannot be negative.
        delay_s = max(timing.delay_s, 0.0) if timing else 0.0
        half = number(delay_s / 2, _DELAY_PLACES)
        self._delays = {"TRANSMIT_DELAY_2": half, "RECEIVE_DELAY_2": half} if delay_s else {}
        #: How much of the transponder's delay is left in RANGE.
        self.range_delay_s = delay_s if ground.tdm_transponder_delay == "included" else 0.0

    def ranges(self, *remarks: str) -> Segment:
        """The segment of RANGE."""
        timing = self._timing
        assert timing
        comments = [
            *remarks,
            "RANGE is the whole round-trip light time, not halved. Half of it times c is the range.",
            f"The {timing.code} code repeats every {number(PERIOD_CHIPS / timing.chip_rate_hz, 12)} s.",
            "A prior range has resolved that ambiguity, so the modulus is 0.",
        ]
        if self.range_delay_s:
            comments += [
                "RANGE includes the transponder's delay: take off TRANSMIT_DELAY_2 and RECEIVE_DELAY_2.",
                "CORRECTION_RANGE is minus the station's calibrated delay.",
            ]
        else:
            comments += [
                f"The transponder's delay of {number(timing.delay_s, _DELAY_PLACES)} s is already out of "
                "RANGE and its time tags: do not apply it again.",
                "CORRECTION_RANGE is minus the calibrated delays of transponder and station.",
            ]
        comments.append("Nothing is corrected for media or relativity.")
        if timing.ramps:
            comments.append("The code followed the uplink's ramps, and RANGE already allows for them.")
        correction_s = self.range_delay_s - timing.delay_s - timing.station_delay_s
        keywords: dict[str, object] = {
            "PATH": "1,2,1",
            "TIMETAG_REF": "RECEIVE",
            "RANGE_MODE": "COHERENT" if timing.ramps else "CONSTANT",
            "RANGE_MODULUS": 0.0,
            "RANGE_UNITS": "s",
            **(self._delays if self.range_delay_s else {}),
            "CORRECTION_RANGE": number(correction_s, _DELAY_PLACES),
            "CORRECTIONS_APPLIED": "YES",
        }
        return self._segment(_RANGE, comments, keywords)

    def doppler(self, interval_s: float) -> Segment:
        """The segment of the counts that last `interval_s`."""
        timing = self._timing
        keywords: dict[str, object] = {"PATH": "2,1"}
        comments = ["One-way Doppler: it holds the error of the spacecraft's oscillator."]
        if timing and timing.turnaround:
            keywords = {
                "PATH": "1,2,1",
                "TURNAROUND_NUMERATOR": timing.turnaround.numerator,
                "TURNAROUND_DENOMINATOR": timing.turnaround.denominator,
            }
            comments = [
                f"Two-way Doppler from a {'ramped' if timing.ramps else 'constant'} uplink.",
                "DOPPLER_INTEGRATED is already halved: it is the range rate in km/s, positive when receding.",
            ]
            if timing.ramps:
                comments.append(
                    "TRANSMIT_FREQ_1 is the mean frequency sent for the counts that follow it, tagged with a "
                    "time of sending. The ramps themselves are in a segment of their own."
                )
        comments.append("Frequencies are absolute, in Hz, and not halved.")
        if self._delays:
            comments.append("TRANSMIT_DELAY_2 and RECEIVE_DELAY_2 are each half of the transponder's delay.")
        keywords |= {"TIMETAG_REF": "RECEIVE", "INTEGRATION_INTERVAL": float(f"{interval_s:.9g}")}
        return self._segment(_DOPPLER, comments, keywords | {"INTEGRATION_REF": "MIDDLE"} | self._delays)

    def ramps(self) -> Segment:
        """The segment of the uplink's ramps."""
        comment = (
            "The uplink's ramps, in Hz and Hz/s. Each lasts until the next, and the phase is continuous."
        )
        return self._segment(_RAMPS, [comment], {"PATH": "1,2", "TIMETAG_REF": "TRANSMIT"})

    def _segment(self, rank: int, comments: list[str], keywords: dict[str, object]) -> Segment:
        return Segment(rank, tuple(comments), tuple((self._common | keywords).items()))
