"""The record of one pass through the closed link, judged against the truth."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from taus_models.ground import Locks
from taus_models.ground.results import LOCK_NAMES
from taus_models.link.command_log import CommandLog
from taus_models.link.correlation import Correlation
from taus_models.link.locks import LockLog
from taus_models.link.statistics import CONFIDENCE, Estimate, estimate, independent_counts
from taus_models.scenario.schema import Scenario
from taus_models.theory.prediction import predict

__all__ = ["DOPPLER_ROW", "RANGE_ROW", "Flight"]

#: A range: when it came back, when the station first had it, its value, its round-trip error and its verdict.
#: Then the station's own σ for it, and when the verdict was final.
RANGE_ROW = np.dtype(
    [
        ("time_s", "f8"), ("reported_s", "f8"), ("range_m", "f8"), ("error_ns", "f8"), ("good", "?"),
        ("sigma_ns", "f8"), ("released_s", "f8"),
    ]
)  # fmt: skip
#: A Doppler value: the middle of its interval, and measured less true carrier offset.
DOPPLER_ROW = np.dtype([("time_s", "f8"), ("error_hz", "f8")])


@dataclass(frozen=True)
class Flight:
    """Times are from each end's first sample. Those are one light time apart, so they see the same signal.

    `ground_locks` holds changes only. The two `_samples` are the pass's last stretch.
    """

    scenario: Scenario
    delay_s: float
    samples: int
    wall_s: float
    ranges: NDArray[np.void]
    doppler: NDArray[np.void]
    frames: int
    frame_errors: int
    transponder_locks: LockLog
    ground_locks: list[Locks]
    uplink_samples: NDArray[np.complex64]
    downlink_samples: NDArray[np.complex64]
    #: None unless `transponder.commands` is set.
    commands: CommandLog | None = None

    @property
    def good(self) -> NDArray[np.void]:
        """The rows of `ranges` that were not withdrawn."""
        return self.ranges[self.ranges["good"]]

    @property
    def errors_ns(self) -> Estimate:
        """Bias and jitter of the good ranges, with nothing fitted."""
        good = self.good
        return estimate(good["error_ns"], *independent_counts(good["time_s"], Correlation.of(self.scenario)))

    @property
    def lock_times_s(self) -> dict[str, float | None]:
        """When each lock first held: the transponder's, then the station's with the prefix `ground_`."""
        times = self.transponder_locks.first_times_s()
        for name in LOCK_NAMES:
            times[f"ground_{name}"] = next((at.time_s for at in self.ground_locks if getattr(at, name)), None)
        return times

    def summary(self) -> dict[str, Any]:
        """The pass in plain values, as `taus sim --json` prints them. What was not measured is None."""
        errors, doppler, good = self.errors_ns, estimate(self.doppler["error_hz"]), self.good
        prediction = predict(self.scenario)
        theory = prediction.of(self.scenario.downlink.mode)
        return {
            "mode": self.scenario.downlink.mode,
            "seed": self.scenario.seed,
            "duration_s": self.scenario.duration_s,
            "measurements": errors.count,
            "independent_measurements": errors.independent,
            "independent_for_jitter": errors.independent_for_jitter,
            "withdrawn": len(self.ranges) - errors.count,
            "confidence": CONFIDENCE,
            "bias_ns": errors.bias,
            "bias_interval_ns": errors.bias_interval,
            "jitter_ns": errors.jitter,
            "jitter_interval_ns": errors.jitter_interval,
            "last_range_m": float(good["range_m"][-1]) if errors.count else None,
            "max_error_ns": float(abs(good["error_ns"]).max()) if errors.count else None,
            "time_to_first_range_s": float(good["reported_s"].min()) if errors.count else None,
            "time_to_first_release_s": float(good["released_s"].min()) if errors.count else None,
            "sigma_ns": _rms(good["sigma_ns"]),
            "error_over_sigma": _rms(good["error_ns"] / good["sigma_ns"]),
            "lock_times_s": self.lock_times_s,
            "frames": self.frames,
            "frame_errors": self.frame_errors,
            "doppler": {
                "measurements": doppler.count,
                "bias_hz": doppler.bias,
                "bias_interval_hz": doppler.bias_interval,
                "jitter_hz": doppler.jitter,
                "jitter_interval_hz": doppler.jitter_interval,
            },
            "theory": {
                "paper_ns": theory.paper_ns,
                "expected_ns": theory.expected_ns,
                "bound_ns": prediction.bound_ns,
            },
            "delay_s": self.delay_s,
            "samples": self.samples,
            "samples_a_second": self.samples / self.wall_s,
            "commands": self.commands.summary() if self.commands else None,
        }


def _rms(values: NDArray[np.float64]) -> float | None:
    return float(np.sqrt(np.mean(values**2))) if len(values) else None
