"""What the station knows of its own uplink: all that turns a time of arrival into a range."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import MISSING, dataclass, fields, replace
from fractions import Fraction
from typing import Any

from scipy.constants import speed_of_light

from ..errors import InputError
from ..ranging.codes import CODES
from .ramps import RampTable

#: Stands in for the downlink's frequency over the uplink's when the turnaround is not coherent.
X_BAND_TURNAROUND = Fraction(880, 749)

_CHOICES = {"code": CODES, "chip_shape": ("sine", "square")}
_EXACT = ("epoch_s", "turnaround")
#: Each number's closed range, which is well beyond any real link's.
_LIMITS = {
    "chip_rate_hz": (1e3, 1e9),
    "carrier_hz": (1e6, 1e12),
    "epoch_s": (-1e12, 1e12),
    "prior_range_m": (0, 1e15),
    "prior_range_rate_m_s": (-1e6, 1e6),
    "delay_s": (-1, 1),
    "station_delay_s": (-1e3, 1e3),
    "turnaround": (1e-3, 1e3),
    "transponder_loop_bw_hz": (1e-4, 1e4),
}
#: The ramps' reach over the carrier. No station comes near it, but a table of whole frequencies is beyond it.
_MAX_RAMP_SHARE = 0.01


@dataclass(frozen=True, kw_only=True)
class UplinkTiming:
    """Times are on the station's clock, from sample 0 of the downlink."""

    code: str
    #: As transmitted. The float is taken as exact.
    chip_rate_hz: float
    carrier_hz: float
    #: When an epoch left the station. Any epoch will do: the others follow from the chip rate and the ramps.
    epoch_s: Fraction
    #: Half the round trip of what arrives at sample 0, to a quarter of the code's period (36,000 km at
    #: 2 Mchip/s). After the first range the receiver carries the ambiguity along by itself.
    prior_range_m: float
    #: Moves the prior along. It matters only if hours pass without a range.
    prior_range_rate_m_s: float = 0.0
    #: The transponder's calibrated delay, on its own clock.
    delay_s: float = 0.0
    #: The station's calibrated delay, up and down together.
    station_delay_s: float = 0.0
    #: Downlink over uplink carrier if the transponder is coherent, else None. If it is, the nominal
    #: downlink is `carrier_hz` times this.
    turnaround: Fraction | None = None
    #: The shape of the chips that come back in the conventional mode.
    chip_shape: str = "sine"
    #: The transponder's chip loop, which sets how long it takes to notice a fault.
    transponder_loop_bw_hz: float = 1.0
    #: How the uplink departs from `carrier_hz`, if it does. The chip rate follows it in proportion.
    ramps: RampTable | None = None

    def __post_init__(self) -> None:
        if self.ramps and self.ramps.reach_hz > _MAX_RAMP_SHARE * self.carrier_hz:
            raise InputError(
                f"the uplink timing's `ramps` reach {self.ramps.reach_hz:.10g} Hz, which is over "
                f"{_MAX_RAMP_SHARE:.0%} of `carrier_hz`: give offsets from it in Hz, and rates in Hz/s"
            )

    def prior_sent_s(self, time_s: float) -> float:
        """When what comes back at `time_s` left the station, as far as the prior tells."""
        light_time_s = 2 * (self.prior_range_m + self.prior_range_rate_m_s * time_s) / speed_of_light
        return time_s - light_time_s - self.delay_s - self.station_delay_s

    def nominal_offset_hz(self, frequency_hz: float | None) -> float:
        """Where a coherent downlink at rest stands in samples whose 0 Hz is `frequency_hz`, or else 0."""
        if frequency_hz is None or not self.turnaround:
            return 0.0
        return float(self.carrier_hz * self.turnaround) - frequency_hz

    def counted_from(self, start_s: Fraction) -> "UplinkTiming":
        """The same uplink, for a downlink whose sample 0 is at `start_s`."""
        ramps = self.ramps
        if ramps:
            rows = tuple(row._replace(time_s=float(Fraction(row.time_s) - start_s)) for row in ramps.rows)
            ramps = replace(ramps, rows=rows)
        prior_range_m = self.prior_range_m + self.prior_range_rate_m_s * float(start_s)
        return replace(
            self, epoch_s=Fraction(self.epoch_s) - start_s, prior_range_m=prior_range_m, ramps=ramps
        )

    def to_json(self) -> dict[str, Any]:
        """Plain values for a recording's metadata. Fractions become text, so nothing is rounded."""
        values = {
            key: str(value) if isinstance(value, Fraction) else value for key, value in vars(self).items()
        }
        del values["ramps"]
        return values | ({"ramps": self.ramps.to_json()} if self.ramps else {})

    @classmethod
    def from_json(cls, values: object) -> "UplinkTiming":
        """The reverse of `to_json`. Keys that this version does not know are passed over."""
        if not isinstance(values, Mapping):
            raise InputError("the uplink timing is not a JSON object: write it again with `taus uplink`")
        given = {str(key).strip().lower(): value for key, value in values.items() if value is not None}
        for item in fields(cls):
            if item.default is MISSING and item.name not in given:
                raise InputError(f"the uplink timing lacks `{item.name}`: add it to the metadata")
        return cls(**{f.name: _parse(f.name, given[f.name]) for f in fields(cls) if f.name in given})


def _parse(key: str, value: object) -> Any:
    if key == "ramps":
        return RampTable.from_json(value)
    text = str(value).strip()
    if key in _CHOICES:
        for choice in _CHOICES[key]:
            if choice.lower() == text.lower():
                return choice
        raise InputError(f"the uplink timing's `{key}` is {value!r}: use one of {', '.join(_CHOICES[key])}")
    low, high = _LIMITS[key]
    with suppress(ValueError, ZeroDivisionError, OverflowError):
        # The float comes first, because Fraction("1e999999999") would not return.
        number = float(Fraction(text) if "/" in text else text)
        if low <= number <= high:
            return Fraction(text if number else 0) if key in _EXACT else number
    raise InputError(
        f"the uplink timing's `{key}` is {value!r}: give a plain number from {low:g} to {high:g}"
    )
