"""The runs that simulate one scenario on one engine, and what each kind measures."""

from dataclasses import dataclass, fields
from functools import partial
from typing import Any

from taus_models.errors import InputError
from taus_models.ground import Reception
from taus_models.link import Flight, Hooks, Link
from taus_models.link.diagnosis import why_no_range
from taus_models.link.probes import Acquisition, acquire, noise_bandwidth
from taus_models.scenario.schema import Scenario

from ..engines import open_engine
from ..toolchain import ToolError
from .system.run import Run, Values

__all__ = [
    "ENGINES",
    "WRONG_NS",
    "WRONG_SIGMAS",
    "AcquisitionPass",
    "Bandwidth",
    "BandwidthPass",
    "Frames",
    "FramesPass",
    "Pass",
    "Ranges",
    "RangesPass",
    "ranges_of",
]

ENGINES = {"rtl": "Verilog", "model": "golden model"}
#: A good range is wrong if it is off by more than this many σ plus this many nanoseconds.
WRONG_SIGMAS, WRONG_NS = 6.0, 2.0

#: About how much longer the Verilog takes than the model.
_RTL_COST = 5
_KEPT_ERRORS = 300
#: Time for the station to follow the change in the downlink that the transponder's lock brings.
_FRAME_SETTLING_S = 0.3


@dataclass(frozen=True)
class Pass(Run[Values]):
    """`engine` is one of `ENGINES`. `steps` is for the bandwidth alone."""

    scenario: Scenario
    engine: str
    steps: int = 0

    def inputs(self) -> dict[str, Any]:
        return {"engine": self.engine, "steps": self.steps, "keys": self.scenario}

    @property
    def cost(self) -> float:
        samples = self.scenario.duration_s * self.scenario.transponder.sample_rate_hz
        return samples * (_RTL_COST if self.engine == "rtl" else 1) * max(self.steps, 1)


@dataclass(frozen=True)
class Ranges:
    """A pass's good ranges. What was not measured is None, and `failure` says why there was no range."""

    measurements: int
    independent_measurements: float
    withdrawn: int
    bias_ns: float | None
    jitter_ns: float | None
    max_error_ns: float | None
    time_to_first_range_s: float | None
    frames: int
    frame_errors: int
    code_lock_s: float | None
    first_errors_ns: tuple[float, ...]
    failure: str | None
    #: None in a run that an earlier release stored, whose one count then serves for bias and jitter.
    independent_for_jitter: float | None = None


def ranges_of(flight: Flight) -> Ranges:
    found: dict[str, Any] = flight.summary() | {
        "code_lock_s": flight.lock_times_s["code"],
        "first_errors_ns": tuple(flight.good["error_ns"][:_KEPT_ERRORS].round(3).tolist()),
        "failure": None if len(flight.good) else why_no_range(flight),
    }
    return Ranges(**{field.name: found[field.name] for field in fields(Ranges)})


class RangesPass(Pass[Ranges]):
    """The closed link, from a cold start to the scenario's end."""

    measure = "ranges"

    def perform(self) -> Ranges:
        link = Link(self.scenario)
        return ranges_of(link.fly(open_engine(self.engine, link.configuration), threaded=False))

    def admits(self, values: Ranges) -> bool:
        count = values.measurements
        return (
            min(values.withdrawn, values.frames, values.frame_errors) >= 0
            and 0 <= values.independent_measurements <= count
            and len(values.first_errors_ns) == min(count, _KEPT_ERRORS)
            and (count > 0) == (values.bias_ns is not None) == (values.max_error_ns is not None)
            and (count > 0) == (values.failure is None)
            and (count > 1) == (values.jitter_ns is not None and values.jitter_ns >= 0)
        )


@dataclass(frozen=True)
class Frames:
    due: int
    lost: int


class FramesPass(Pass[Frames]):
    """Frames lost once the transponder is locked, those that the station never found among them."""

    measure = "frames"

    def perform(self) -> Frames:
        link, downlink, end_s = Link(self.scenario), self.scenario.downlink, self.scenario.duration_s
        markers_s: list[float] = []

        def note(reception: Reception) -> None:
            markers_s.extend(frame.marker_time_s for frame in reception.frames)

        flight = link.fly(open_engine(self.engine, link.configuration), Hooks(reception=note), threaded=False)
        locked_s, frame_s = flight.lock_times_s["code"], downlink.frame_symbols / downlink.symbol_rate_hz
        start_s = end_s if locked_s is None else locked_s + _FRAME_SETTLING_S
        # The last frames are cut short, or lack the marker that follows them.
        due = max(int((end_s - start_s) / frame_s) - 3, 0)
        good = sum(start_s <= marker_s < start_s + due * frame_s for marker_s in markers_s)
        return Frames(due, max(due - int(good), 0))

    def admits(self, values: Frames) -> bool:
        return 0 <= values.lost <= values.due


class AcquisitionPass(Pass[Acquisition]):
    """One cold start of the transponder."""

    measure = "acquisition"

    def perform(self) -> Acquisition:
        return acquire(self.scenario, partial(open_engine, self.engine))

    def admits(self, values: Acquisition) -> bool:
        return values.epoch_error_chips is None or None not in (values.chip_s, values.code_s)


@dataclass(frozen=True)
class Bandwidth:
    bandwidth_hz: float | None
    interval_hz: tuple[float, float] | None
    failure: str | None


class BandwidthPass(Pass[Bandwidth]):
    """The chip loop's noise bandwidth, from its response to `steps` small steps of the code."""

    measure = "bandwidth"

    def perform(self) -> Bandwidth:
        try:
            found = noise_bandwidth(self.scenario, self.steps, partial(open_engine, self.engine))
        except ToolError:
            raise
        except InputError as error:  # a lost lock is a result, and must not end the campaign
            return Bandwidth(None, None, str(error))
        return Bandwidth(found.bias, found.bias_interval, None)

    def admits(self, values: Bandwidth) -> bool:
        return (values.bandwidth_hz is None) == (values.failure is not None)
