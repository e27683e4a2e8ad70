"""The whole core."""

import numpy as np

from ..core.command_design import FIRST_CLCW
from ..core.configure import Configuration
from .engine import Samples, Trace, check_mode
from .receive.front_end import front_end
from .receiver import Receiver
from .transmitter import Transmitter

#: Longer input is taken in pieces that stay in the processor's cache.
_PIECE_SAMPLES = 1 << 16


class Transponder:
    """The golden model: an `Engine` that gives what the gateware gives, bit for bit."""

    def __init__(self, configuration: Configuration) -> None:
        self._options = configuration.options
        self._receiver = Receiver(configuration)
        self._transmitter = Transmitter(configuration)
        self._clcw = FIRST_CLCW if self._options.commands and self._options.external_frames else 0

    def process(self, samples: Samples) -> Trace:
        samples = front_end(samples)
        trace = Trace.empty(len(samples))
        for start in range(0, len(samples), _PIECE_SAMPLES):
            piece = np.s_[start : start + _PIECE_SAMPLES]
            tracking = self._receiver.process(samples[piece])
            trace.samples[piece] = self._transmitter.process(tracking)
            trace.status[piece] = tracking.status
            trace.carrier_step[piece], trace.code_step[piece] = tracking.carrier_step, tracking.code_step
            if tracking.clcw is not None and self._options.external_frames:
                self._clcw = int(tracking.clcw[-1])
        return trace

    def send(self, payload: bytes) -> None:
        self._transmitter.payload.offer(self._transmitter.samples_done, payload)

    def send_frame(self, frame: bytes) -> None:
        self._transmitter.external.offer(self._transmitter.samples_done, frame)

    def measurements(self) -> list[bytes]:
        return self._transmitter.measurements.packets(self._transmitter.samples_done)

    def stall_measurements(self, stalled: bool) -> None:
        self._transmitter.measurements.stall(self._transmitter.samples_done, stalled)

    def clcw(self) -> int:
        return self._clcw

    def set_mode(self, mode: str) -> None:
        self._transmitter.regenerative = check_mode(mode, self._options)

    def commands(self) -> list[bytes]:
        return self._receiver.commands.acceptor.frames() if self._receiver.commands else []

    def stall_commands(self, stalled: bool) -> None:
        if self._receiver.commands:
            self._receiver.commands.acceptor.stall(stalled)

    def readings(self) -> dict[str, int]:
        """The control program's registers, as of the last whole block, and the counters of commands."""
        commands = self._receiver.commands
        return self._receiver.controller.readings | (commands.acceptor.readings if commands else {})
