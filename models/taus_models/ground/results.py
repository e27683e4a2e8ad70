"""What the ground receiver gives. Every time is in seconds from sample 0 of the downlink."""

from dataclasses import dataclass, field, fields
from fractions import Fraction
from math import nan
from typing import Literal

from scipy.constants import speed_of_light

RangeKind = Literal["eta", "code-phase", "pn"]


@dataclass(frozen=True)
class Frame:
    """A good transfer frame: `downlink.frame_bytes` bytes, its CRC included."""

    data: bytes
    marker_time_s: float
    corrected_bytes: int = 0


@dataclass(frozen=True)
class Range:
    """One range, with its final verdict.

    `light_time_s` is the round trip of a signal that was reflected at the spacecraft with no delay and
    came back at `receive_time_s`; the calibrated delays are already out. `reported_s` is when the station
    first had the value, and `released_s` when its verdict was final. `withdrawn` says why it must not be
    used, and is empty for a good range. `sigma_ns` is the standard deviation of the light time, from what
    the station itself can know. A withdrawn range may have NaN there. `loop_bw_hz` is the
    bandwidth of the station's loop that timed it, or 0 if that is not known.
    """

    receive_time_s: float
    light_time_s: Fraction
    kind: RangeKind
    reported_s: float
    withdrawn: str = ""
    sigma_ns: float = field(default=nan, compare=False)
    released_s: float = field(default=nan, compare=False)
    loop_bw_hz: float = field(default=0.0, compare=False, kw_only=True)

    @property
    def good(self) -> bool:
        return not self.withdrawn

    @property
    def range_m(self) -> float:
        return float(self.light_time_s * Fraction(speed_of_light) / 2)


@dataclass(frozen=True)
class Doppler:
    """The carrier's mean offset from the recording's 0 Hz, over `interval_s` centred on `receive_time_s`.

    `range_rate_m_s` is positive when receding, and is None unless the turnaround is coherent. It is also
    None while the transponder has no carrier, and where the uplink ramps and no good range times it.
    """

    receive_time_s: float
    interval_s: float
    offset_hz: float
    range_rate_m_s: float | None


@dataclass(frozen=True)
class Locks:
    """The station's lock states from `time_s` on. `code` is the PN receiver's, in the conventional mode."""

    time_s: float
    carrier: bool = False
    symbol: bool = False
    frame: bool = False
    code: bool = False


#: The states in `Locks`, in the order in which they come.
LOCK_NAMES = tuple(key.name for key in fields(Locks) if key.name != "time_s")


@dataclass
class Reception:
    """What is new since the last call. Each item comes once, and `locks` holds only changes.

    A range is held back until its verdict is final, which can take a detection window. So is the
    Doppler of a coherent downlink while the uplink ramps, and else for about a second.
    `frame_errors` counts frames that were due, in frame lock, and failed their checks.
    """

    frames: list[Frame] = field(default_factory=list)
    frame_errors: int = 0
    ranges: list[Range] = field(default_factory=list)
    doppler: list[Doppler] = field(default_factory=list)
    locks: list[Locks] = field(default_factory=list)

    def extend(self, later: "Reception") -> None:
        """Append a later reception."""
        self.frames += later.frames
        self.frame_errors += later.frame_errors
        self.ranges += later.ranges
        self.doppler += later.doppler
        self.locks += later.locks
