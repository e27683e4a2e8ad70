"""The receive stages and their controller, joined a block at a time."""

import numpy as np
from numpy.typing import NDArray

from ..core.configure import Configuration
from .command.receiver import CommandReceiver
from .control.controller import Controller
from .engine import Samples, Status
from .receive.carrier import Carrier
from .receive.ranging import NoRanging, Ranging
from .receive.spectrum import Spectrum
from .signatures import NO_COMMANDS, Controls, Sums, Tracking


class Receiver:
    """What the controller decides from block k holds throughout block k + 2."""

    def __init__(self, configuration: Configuration) -> None:
        self._block_samples = configuration["block_last"] + 1
        self._carrier = Carrier()
        self._ranges = not configuration.options.no_ranging
        self._ranging = (Ranging if self._ranges else NoRanging)(configuration)
        self._spectrum = Spectrum(configuration["scan_last"] + 1)
        self.controller = Controller(configuration, self._ranging.drain, self._spectrum.peak)
        self.commands = CommandReceiver(configuration) if configuration.options.commands else None
        self._active = self._next = Controls()
        self._count = 0

    def process(self, samples: Samples) -> Tracking:
        types = (np.uint8, np.int32, np.uint32, np.int32, np.uint32, np.int32, np.uint8)
        arrays = (np.empty(len(samples), dtype) for dtype in types + (np.uint32,) * bool(self.commands))
        tracking = Tracking(*arrays)  # type: ignore[arg-type]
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
        baseband = self._carrier.process(samples, controls)
        self._spectrum.process(baseband)
        self._ranging.process(
            baseband, controls, self._count, tracking.phase[part], tracking.position[part], start
        )
        if self.commands and tracking.clcw is not None:
            self.commands.process(baseband, controls, tracking.clcw[part])
        tracking.status[part] = controls.carrier_lock | controls.chip_lock << 1 | controls.code_lock << 2
        tracking.carrier_step[part] = controls.carrier_step
        tracking.code_step[part] = controls.code_step if self._ranges else 0
        tracking.turnaround_step[part] = controls.turnaround_step
        tracking.level[part] = controls.level
        self._count += len(samples)
        if self._count == self._block_samples:
            self._count = 0
            sums = Sums(*self._carrier.dump(), *self._ranging.dump())
            commanding = self.commands.end_block() if self.commands else NO_COMMANDS
            self._active, self._next = self._next, self.controller.step(sums, commanding)
            self._ranging.slip(self._active.slips)
            if self._active.scan:
                self._spectrum.start(self._active.scan_apart)
