"""The history of the transponder's locks."""

from functools import reduce
from itertools import pairwise
from operator import or_

import numpy as np
from numpy.typing import NDArray

from taus_models.core.design import PHASE_BITS
from taus_models.transponder.engine import Status, Trace

#: The lock flags, in the order in which they come.
TRANSPONDER_LOCKS = {"carrier": Status.CARRIER_LOCK, "chip": Status.CHIP_LOCK, "code": Status.CODE_LOCK}
_MASK = int(sum(TRANSPONDER_LOCKS.values()))
#: The carrier's step changes only once a block.
_STEP_STRIDE = 1024


class LockLog:
    """`changes` holds each time, in seconds, at which the locks changed, and what they then were.

    `carrier_hz` is the frequency last held in carrier lock, if the log was given whole traces.
    """

    def __init__(self, sample_rate_hz: float) -> None:
        self.changes = [(0.0, Status(0))]
        self._sample_rate_hz = sample_rate_hz
        self._samples = 0
        self.carrier_hz: float | None = None

    @property
    def duration_s(self) -> float:
        return self._samples / self._sample_rate_hz

    @property
    def held(self) -> Status:
        """The locks that have held at any time."""
        return reduce(or_, (status for _, status in self.changes))

    def losses(self, lock: Status) -> int:
        return sum(lock in before and lock not in after for (_, before), (_, after) in pairwise(self.changes))

    def add_trace(self, trace: Trace) -> None:
        """Take the outputs for the next samples."""
        self.add(trace.status)
        if len(trace.status) and trace.status[0] & trace.status[-1] & int(Status.CARRIER_LOCK):
            step = trace.carrier_step[::_STEP_STRIDE].mean()
            self.carrier_hz = float(step) * self._sample_rate_hz / (1 << PHASE_BITS)

    def add(self, status: NDArray[np.uint8]) -> None:
        """Take the status of the next samples."""
        locks = status & _MASK
        for at in np.flatnonzero(np.diff(locks, prepend=np.uint8(self.changes[-1][1])) != 0).tolist():
            self.changes.append(((self._samples + at) / self._sample_rate_hz, Status(int(locks[at]))))
        self._samples += len(status)

    def first_times_s(self) -> dict[str, float | None]:
        """When each lock first held, or None."""
        return {
            name: next((time_s for time_s, status in self.changes if flag in status), None)
            for name, flag in TRANSPONDER_LOCKS.items()
        }
