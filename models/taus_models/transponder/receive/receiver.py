"""The receive path and its controller, a block at a time."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...core.configure import Configuration
from ...ranging.codes import CODES
from ..control.controller import Controller, Controls
from ..engine import Samples, Status
from .code_generator import CodeGenerator
from .correlator import Correlator
from .fold import Fold
from .mixer import Mixer
from .reference import Reference


@dataclass(frozen=True)
class Tracking:
    """The receiver's state at each sample. A step leads from its sample to the next."""

    status: NDArray[np.uint8]
    carrier_step: NDArray[np.int32]
    code_step: NDArray[np.uint32]
    turnaround_step: NDArray[np.int32]
    phase: NDArray[np.uint32]
    position: NDArray[np.int32]


class Receiver:
    """What the controller decides from block k holds throughout block k + 2."""

    def __init__(self, configuration: Configuration) -> None:
        self._block_samples = configuration["block_last"] + 1
        self._mixer = Mixer()
        self._generator = CodeGenerator()
        self._reference = Reference(
            CODES[configuration["ranging_code.code"]], bool(configuration["ranging_code.square"])
        )
        self._correlator = Correlator()
        self._fold = Fold()
        self.controller = Controller(configuration, self._fold.drain)
        self._active = self._next = Controls()
        self._count = 0

    def process(self, samples: Samples) -> Tracking:
        types = (np.uint8, np.int32, np.uint32, np.int32, np.uint32, np.int32)
        tracking = Tracking(*(np.empty(len(samples), dtype) for dtype in types))  # type: ignore[arg-type]
        starts = np.empty(len(samples), np.bool_)
        done = 0
        while done < len(samples):
            part = slice(done, min(len(samples), done + self._block_samples - self._count))
            self._process_part(samples[part], tracking, starts[part], part)
            done = part.stop
        first_chip = np.flatnonzero(tracking.position == 0)
        epochs = first_chip[starts[first_chip] & (tracking.status[first_chip] & int(Status.CODE_LOCK) > 0)]
        tracking.status[epochs] |= int(Status.EPOCH)
        return tracking

    def _process_part(
        self, samples: Samples, tracking: Tracking, start: NDArray[np.bool_], part: slice
    ) -> None:
        controls = self._active
        phase, position = tracking.phase[part], tracking.position[part]
        self._generator.process(controls.code_step, phase, position, start)
        arms = self._mixer.process(samples, controls.carrier_step)
        reference = self._reference.process(phase, position, controls.code_lock, self._count)
        self._fold.process(self._correlator.process(arms, reference, position, start), controls.frozen)
        tracking.status[part] = controls.carrier_lock | controls.chip_lock << 1 | controls.code_lock << 2
        tracking.carrier_step[part] = controls.carrier_step
        tracking.code_step[part] = controls.code_step
        tracking.turnaround_step[part] = controls.turnaround_step
        self._count += len(samples)
        if self._count == self._block_samples:
            self._count = 0
            self._active, self._next = self._next, self.controller.step(self._correlator.dump())
            self._generator.slip(self._active.slips)
