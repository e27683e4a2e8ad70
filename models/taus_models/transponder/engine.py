"""What the golden model and the compiled Verilog have in common."""

from dataclasses import dataclass
from enum import IntFlag
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from ..core.design import FULL_SCALE
from ..core.options import BuildOptions
from ..errors import InputError

#: Rows of (I, Q), each within 12 bits.
Samples = NDArray[np.int16]


class Status(IntFlag):
    """The core's one-bit outputs."""

    CARRIER_LOCK = 1
    CHIP_LOCK = 2
    CODE_LOCK = 4
    EPOCH = 8
    MARKER = 16


@dataclass(frozen=True)
class Trace:
    """The core's outputs, one row for each input sample.

    `status` holds `Status` bits. `carrier_step` is in 2⁻³² cycles a sample, `code_step` in 2⁻³² chips a
    sample.
    """

    samples: Samples
    status: NDArray[np.uint8]
    carrier_step: NDArray[np.int32]
    code_step: NDArray[np.uint32]

    @classmethod
    def empty(cls, count: int) -> "Trace":
        """Room for `count` samples, not yet filled."""
        samples = np.empty((count, 2), np.int16)
        return cls(samples, np.empty(count, np.uint8), np.empty(count, np.int32), np.empty(count, np.uint32))


class Engine(Protocol):
    """A running transponder. It keeps its state, so the size of the chunks cannot change a result."""

    def process(self, samples: Samples) -> Trace:
        """Take the next uplink samples, and give as many downlink samples."""

    def send(self, payload: bytes) -> None:
        """Offer bytes to the payload stream, from the next sample on. They wait until the core takes them."""

    def set_mode(self, mode: str) -> None:
        """Switch to "telemetry" or "regenerative" at the next frame boundary."""


@runtime_checkable
class CommandEngine(Engine, Protocol):
    """An engine that also gives out commands. A core without the command receiver gives none."""

    def commands(self) -> list[bytes]:
        """The command frames that have left the core since the last call, whole and in order."""

    def stall_commands(self, stalled: bool) -> None:
        """Stop reading the core's command stream, from the next sample on, or go on reading it."""


@runtime_checkable
class FrameEngine(Engine, Protocol):
    """An engine that also takes external frames. Unless it is set for those, it sends and gives none."""

    def send_frame(self, frame: bytes) -> None:
        """Offer a whole frame, from the next sample on. It waits until the core takes it."""

    def measurements(self) -> list[bytes]:
        """The measurement packets that have left the core since the last call, whole and in order."""

    def stall_measurements(self, stalled: bool) -> None:
        """Stop reading the core's measurement stream, from the next sample on, or go on reading it."""

    def clcw(self) -> int:
        """The CLCW for the host's frames, as of the last sample. It is 0 in a core without commands."""


def commands_of(engine: Engine) -> list[bytes]:
    """As `CommandEngine.commands`. An engine that was written for ranging alone has none."""
    return engine.commands() if isinstance(engine, CommandEngine) else []


def check_samples(samples: Samples) -> Samples:
    """`samples` as contiguous int16, if the core's 12-bit input can take them."""
    if samples.ndim != 2 or samples.shape[1] != 2 or samples.dtype.kind != "i":
        raise InputError(f"samples are {samples.dtype} of shape {samples.shape}: give integer rows of (I, Q)")
    if len(samples) and not -FULL_SCALE - 1 <= samples.min() <= samples.max() <= FULL_SCALE:
        raise InputError(f"samples exceed 12 bits: scale them to within ±{FULL_SCALE}")
    return np.ascontiguousarray(samples, np.int16)


def check_mode(mode: str, options: BuildOptions) -> bool:
    """Whether `mode` is the regenerative one, if a core built with `options` has it."""
    modes = ("telemetry", "regenerative") if options.regenerative else ("telemetry",)
    if mode not in modes:
        raise InputError(f"this core has no mode {mode!r}: choose {' or '.join(modes)}")
    return mode == "regenerative"
