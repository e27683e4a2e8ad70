"""Two engines on the same samples, bit for bit."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

import numpy as np
from numpy.typing import NDArray

from taus_models.channel import CHUNK_SAMPLES, UplinkGenerator
from taus_models.channel.commands import burst_symbols
from taus_models.commanding.cltu import encode_cltu
from taus_models.commanding.frames import TcFrame
from taus_models.ranging.packet import space_packet
from taus_models.transponder import Engine, Samples, Status, Trace
from taus_models.transponder.engine import commands_of

__all__ = ["Comparison", "Difference", "compare"]

#: No CLTU ends in the last of a pass, so that both engines have given every frame by its end.
_QUIET_S, _QUIET_SYMBOLS = 0.01, 32
_ROUND_FRAMES, _LONGEST_DATA_BYTES = 5, 24
_DAMAGED_SHARE = 0.3
#: Single errors, which BCH corrects, and a double one, which it rejects.
_WRONG_BITS = (0x01, 0x10, 0x80, 0x24)


@dataclass(frozen=True)
class Difference:
    sample: int
    signal: str
    verilog: int
    model: int

    def __str__(self) -> str:
        values = f"the Verilog outputs {self.verilog} and the model {self.model}"
        return f"sample {self.sample}, {self.signal}: {values}"


@dataclass
class Comparison:
    """`mismatches` counts the samples in which any signal differs. The other counts are the model's."""

    samples: int = 0
    mismatches: int = 0
    first: Difference | None = None
    frames: int = 0
    epochs: int = 0
    #: Accepted command frames, and the places in their order at which the engines' frames differ.
    commands: int = 0
    command_mismatches: int = 0

    def add(self, verilog: Trace, model: Trace) -> None:
        if not all(np.array_equal(got, vars(model)[name]) for name, got in vars(verilog).items()):
            got, wanted = _signals(verilog), _signals(model)
            differs = np.stack([got[name] != wanted[name] for name in got])
            wrong = np.flatnonzero(differs.any(axis=0))
            self.mismatches += len(wrong)
            if self.first is None:
                n = int(wrong[0])
                name = list(got)[int(differs[:, n].argmax())]
                self.first = Difference(self.samples + n, name, int(got[name][n]), int(wanted[name][n]))
        self.samples += len(model.status)
        self.frames += int(np.count_nonzero(model.status & int(Status.MARKER)))
        self.epochs += int(np.count_nonzero(model.status & int(Status.EPOCH)))


def _signals(trace: Trace) -> dict[str, NDArray[Any]]:
    """In the order of the signal's path, so that a cause is named before its effect."""
    flags = {str(flag.name).lower(): trace.status & int(flag) > 0 for flag in Status}
    steps = {"carrier_step": trace.carrier_step, "code_step": trace.code_step}
    return {**steps, **flags, "downlink_i": trace.samples[:, 0], "downlink_q": trace.samples[:, 1]}


def compare(
    verilog: Engine,
    model: Engine,
    chunks: Iterable[Samples],
    progress: Callable[[int], object] = int,
    *,
    commands: bool = False,
) -> Comparison:
    """The Verilog runs on a thread of its own, beside the model and whatever makes the chunks.

    With `commands`, the command frames that the two have accepted by the end are compared too.
    """
    comparison = Comparison()
    with ThreadPoolExecutor(1) as pool:
        waiting = None
        for chunk in chunks:
            started = pool.submit(verilog.process, chunk), model.process(chunk)
            if waiting:
                comparison.add(waiting[0].result(), waiting[1])
            waiting = started
            progress(len(chunk))
        if waiting:
            comparison.add(waiting[0].result(), waiting[1])
    if commands:
        got, wanted = commands_of(verilog), commands_of(model)
        comparison.commands = len(wanted)
        comparison.command_mismatches = sum(ours != theirs for ours, theirs in zip_longest(got, wanted))
    return comparison


def commanded_chunks(uplink: UplinkGenerator, random: np.random.Generator) -> Iterator[Samples]:
    """The uplink's chunks, full of CLTUs. Some have wrong bits, and some frames are to be refused."""
    scenario, told = uplink.scenario, uplink.scenario.uplink
    chunk_s = CHUNK_SAMPLES / scenario.transponder.sample_rate_hz
    last_symbol = (
        uplink.command_symbol(uplink.sample_count) - _QUIET_S * told.command_rate_hz - _QUIET_SYMBOLS
    )
    frames = _random_frames(random, scenario.downlink.spacecraft_id, told.command_channel)
    for first in range(0, uplink.sample_count, CHUNK_SAMPLES):
        while (backlog_s := uplink.command_backlog_s()) < chunk_s:
            frame = next(frames)
            cltu = bytearray(encode_cltu(frame.pack(), told.command_coding, told.command_randomizer))
            # A lost control frame would cost its whole round.
            if not frame.control and random.random() < _DAMAGED_SHARE:
                cltu[random.integers(len(cltu))] ^= int(random.choice(_WRONG_BITS))
            start_symbol = uplink.command_symbol(first) + backlog_s * told.command_rate_hz
            if start_symbol + burst_symbols(told, len(cltu)) > last_symbol:
                break
            uplink.send_cltu(bytes(cltu))
        yield uplink.read(min(CHUNK_SAMPLES, uplink.sample_count - first))


def _random_frames(random: np.random.Generator, spacecraft_id: int, channel: int) -> Iterator[TcFrame]:
    """Rounds that each start afresh, since the core may lock at any time, and end out of sequence."""

    def data() -> bytes:
        return random.bytes(int(random.integers(1, _LONGEST_DATA_BYTES + 1)))

    while True:
        first = int(random.integers(256 - _ROUND_FRAMES))
        yield TcFrame(spacecraft_id, channel, data(), bypass=True)
        yield TcFrame.unlock(spacecraft_id, channel)
        yield TcFrame.set_vr(spacecraft_id, channel, first)
        for sequence in range(first, first + _ROUND_FRAMES):
            yield TcFrame(spacecraft_id, channel, data(), sequence)
        yield TcFrame(spacecraft_id ^ 1, channel, data(), bypass=True)
        yield TcFrame(spacecraft_id, channel, data(), int(random.integers(256)))


def random_packets(random: np.random.Generator, count: int, longest_body: int = 1500) -> bytes:
    """Space packets of random lengths, to give the payload path work."""
    bodies = (random.bytes(length) for length in random.integers(1, longest_body + 1, count))
    return b"".join(space_packet(1, n, body) for n, body in enumerate(bodies))
