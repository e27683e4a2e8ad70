"""What a sweep's passes give at each point, beside what theory says."""

from dataclasses import replace

from taus_models.theory.prediction import predict

from ..finding import Facts, Finding, range_counts
from ..passes import Ranges
from ..statistics import mean, pool, share
from ..system.store import Store
from .grid import GridPoint

__all__ = ["find"]


def find(point: GridPoint, store: Store) -> Finding[GridPoint]:
    """Its `failure` is why the first pass gave no range, if none of them gave any."""
    # The single errors of 100,000 passes would fill the memory, and a sweep shows none.
    ranges: list[Ranges] = [replace(store.values(run), first_errors_ns=()) for run in point.runs]
    bias, jitter = pool(ranges)
    good, bad = sum(each.frames for each in ranges), sum(each.frame_errors for each in ranges)
    ranged = sum(not each.failure for each in ranges)
    figures = {
        "jitter_ns": jitter,
        "bias_ns": bias,
        "time_to_first_range_s": mean(each.time_to_first_range_s for each in ranges),
        "code_lock_s": mean(each.code_lock_s for each in ranges),
        "frame_error_rate": share(bad, good + bad),
        "share_ranged": share(ranged, len(ranges)),
    }
    prediction = predict(point.scenario)
    mode = prediction.of(point.scenario.downlink.mode)
    theory = {"expected_ns": mode.expected_ns, "paper_ns": mode.paper_ns, "bound_ns": prediction.bound_ns}
    facts: Facts = {
        "runs": len(ranges),
        **range_counts(ranges),
        "theory": theory,
        "failure": None if ranged else ranges[0].failure,
    }
    return Finding(point, figures, facts, ranges)
