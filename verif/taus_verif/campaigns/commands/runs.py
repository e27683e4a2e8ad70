"""What is measured of the command receiver. All of it runs on the golden model."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from taus_models.channel.commands import acquisition_symbols
from taus_models.commanding.cltu import encode_cltu
from taus_models.commanding.frames import TcFrame
from taus_models.core.command_design import COUNTER_BITS
from taus_models.core.registers import REGISTERS
from taus_models.link import Link
from taus_models.scenario.schema import Scenario

from ..system.run import Run, Values
from .listener import Listener

#: Idle symbols between carrier lock and the first that count, and after the last.
_SETTLING_SYMBOLS, _TAIL_SYMBOLS = 2048, 256
#: After an acquisition sequence, so many bytes must come in lock and right.
_PROBE_BYTES = 4
#: Bare carrier before each: enough for the lock to end, and for noise to move the loops.
_BARE_SYMBOLS = (64, 96)
_DATA_BYTES = (1, 120)


@dataclass(frozen=True)
class _CommandRun(Run[Values]):
    """`count` is of symbols, or of trials, as the kind of run says."""

    scenario: Scenario
    count: int

    @property
    def cost(self) -> float:
        return self.count * self.scenario.transponder.sample_rate_hz / self.scenario.uplink.command_rate_hz

    @property
    def symbol_s(self) -> float:
        return 1 / self.scenario.uplink.command_rate_hz

    def random(self) -> np.random.Generator:
        return np.random.default_rng(self.scenario.seed)

    def errors(self, listener: Listener, first: int, sent: bytes) -> tuple[int, NDArray[np.int64]]:
        """The symbols of `sent` that are wrong, missing or out of lock; and those before it that had no lock.

        With NRZ-L one polarity is chosen for all, so a cycle slip counts in full.
        """
        numbers, bits, locked = listener.symbols()
        wanted = np.unpackbits(np.frombuffer(sent, np.uint8))
        got = np.full(len(wanted), -1)
        inside = (numbers >= first) & (numbers < first + len(wanted)) & (locked > 0)
        got[numbers[inside] - first] = bits[inside]
        polarities = (0,) if self.scenario.uplink.command_precoding == "nrz-m" else (0, 1)
        errors = min(int(np.count_nonzero(got != wanted ^ polarity)) for polarity in polarities)
        return errors, numbers[(numbers < first) & (locked == 0)]


@dataclass(frozen=True)
class BitErrors:
    bits: int
    errors: int


class BitErrorRun(_CommandRun[BitErrors]):
    """Random bits, `count` of them."""

    measure = "bit errors"

    def perform(self) -> BitErrors:
        listener, data = Listener(self.scenario), self.random().bytes(self.count // 8)
        listener.await_carrier()
        listener.listen(acquisition_symbols(self.scenario.uplink) * 2 * self.symbol_s)
        sent = listener.uplink.send_cltu(data)
        listener.listen(listener.uplink.command_backlog_s() + _TAIL_SYMBOLS * self.symbol_s)
        return BitErrors(8 * len(data), self.errors(listener, sent.first_symbol, data)[0])


@dataclass(frozen=True)
class Locks:
    """For each trial that passed, the symbols from the sequence's start to the last without lock."""

    trials: int
    symbols: tuple[int, ...]


class LockRun(_CommandRun[Locks]):
    """`count` acquisition sequences under PLOP-1, each at a new phase and timing."""

    measure = "bit lock"

    @property
    def cost(self) -> float:
        return super().cost * (
            acquisition_symbols(self.scenario.uplink) + 8 * _PROBE_BYTES + _BARE_SYMBOLS[1]
        )

    def perform(self) -> Locks:
        listener, random, taken = Listener(self.scenario), self.random(), []
        length = acquisition_symbols(self.scenario.uplink)
        listener.await_carrier()
        for _ in range(self.count):
            listener.doze(random.uniform(0, 2) * self.symbol_s)
            listener.listen(random.uniform(*_BARE_SYMBOLS) * self.symbol_s)
            probe = self._probe(random)
            first = listener.uplink.send_cltu(probe).first_symbol
            listener.listen(listener.uplink.command_backlog_s())
            errors, unlocked = self.errors(listener, first, probe)
            if not errors:
                taken.append(int(unlocked.max(initial=first - length)) + 2 - (first - length))
        return Locks(self.count, tuple(taken))

    def _probe(self, random: np.random.Generator) -> bytes:
        """With no ranging only a frame proves the carrier, so it is a whole CLTU. Else less will do."""
        data = random.bytes(_PROBE_BYTES)
        if self.scenario.uplink.signal == "ranging":
            return data
        return encode_cltu(TcFrame(self.scenario.downlink.spacecraft_id, 0, data, bypass=True).pack())


@dataclass(frozen=True)
class Frames:
    """`wrong` frames left the core but were not sent to it. `counters` are the totals of the core's."""

    sent: int
    delivered: int
    wrong: int
    locked_symbols: int
    counters: dict[str, int]


@dataclass(frozen=True)
class FrameRun(_CommandRun[Frames]):
    """For `count` symbols, BD frames back to back: for this spacecraft, or `foreign` ones for any other."""

    measure = "command frames"

    foreign: bool = False

    def perform(self) -> Frames:
        listener, random, uplink = Listener(self.scenario), self.random(), self.scenario.uplink
        modulated = uplink.signal == "ranging" and uplink.command_index_rad > 0
        if uplink.signal != "noise":
            listener.await_carrier()
        listener.listen(_SETTLING_SYMBOLS * self.symbol_s)
        sent: list[bytes] = []
        counts, locked = Counter[str](), 0
        for left in range(self.count, -2 * _SETTLING_SYMBOLS, -_SETTLING_SYMBOLS):
            while (
                modulated
                and listener.uplink.command_backlog_s() < min(left, _SETTLING_SYMBOLS) * self.symbol_s
            ):
                sent.append(self._frame(random))
                listener.uplink.send_cltu(
                    encode_cltu(sent[-1], uplink.command_coding, uplink.command_randomizer)
                )
            listener.listen(_SETTLING_SYMBOLS * self.symbol_s)
            locked += int(listener.symbols()[2].sum())
            for name, raw in listener.acceptor.readings.items():
                for field, value in REGISTERS[name].unpack(raw).items():
                    counts[field] += (value - counts[field]) % (1 << COUNTER_BITS)
        taken = listener.acceptor.frames()
        right = (Counter(taken) & Counter([] if self.foreign else sent)).total()
        return Frames(len(sent), right, len(taken) - right, locked, dict(+counts))

    def _frame(self, random: np.random.Generator) -> bytes:
        spacecraft = self.scenario.downlink.spacecraft_id ^ int(random.integers(1, 1024)) * self.foreign
        return TcFrame(spacecraft, 0, random.bytes(int(random.integers(*_DATA_BYTES))), bypass=True).pack()


@dataclass(frozen=True)
class JitterPair:
    """The rms error of the same ranges, without commands and with them."""

    ranges: int
    quiet_ns: float
    commanded_ns: float


@dataclass(frozen=True)
class JitterRun(Run[JitterPair]):
    """The closed link twice on the same noise: without a subcarrier, and with random symbols on it."""

    measure = "jitter with commands"

    scenario: Scenario

    @property
    def cost(self) -> float:
        return 4 * self.scenario.duration_s * self.scenario.transponder.sample_rate_hz

    def perform(self) -> JitterPair:
        scenario = self.scenario
        quiet = replace(
            scenario,
            uplink=replace(scenario.uplink, command_index_rad=0.0),
            transponder=replace(scenario.transponder, commands=False),
        )
        links = Link(quiet), Link(scenario)
        symbols = scenario.duration_s * scenario.uplink.command_rate_hz
        links[1].send_cltu(np.random.default_rng(scenario.seed).bytes(round(symbols / 8)))
        ranges = [link.fly(threaded=False).good for link in links]
        times_ms = [np.round(1e3 * each["time_s"]) for each in ranges]
        common, *rows = np.intersect1d(*times_ms, return_indices=True)
        rms_ns = (
            float(np.sqrt(np.mean(each["error_ns"][at] ** 2))) for each, at in zip(ranges, rows, strict=True)
        )
        return JitterPair(len(common), *rms_ns)
