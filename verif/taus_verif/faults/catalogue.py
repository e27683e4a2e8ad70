"""The faults: on the uplink, in the converter, and in the core's surroundings."""

from dataclasses import replace
from math import sqrt
from typing import Any

import numpy as np
from numpy.typing import NDArray

from taus_models.channel import UplinkGenerator
from taus_models.core.design import FULL_SCALE
from taus_models.core.registers import REGISTERS
from taus_models.link import Link
from taus_models.ranging.codes import PERIOD_CHIPS
from taus_models.theory.power import ratio, uplink_shares
from taus_models.transponder import Engine, Samples, Trace

from .engines import Clocked
from .trial import Needed, Trial

Complex = NDArray[np.complexfloating[Any, Any]]
_KNOT_SAMPLES = 4096


def joined(traces: list[Trace]) -> Trace:
    return Trace(*(np.concatenate([vars(trace)[name] for trace in traces]) for name in vars(traces[0])))


class Altered(Trial[Engine]):
    """The converter gives gain·x + image·x* + offset in place of each sample x."""

    def __init__(
        self,
        kind: str,
        detail: str,
        length_s: float,
        gain: complex = 1,
        image: complex = 0,
        offset: complex = 0,
    ) -> None:
        self.kind, self.detail, self.length_s = kind, detail, length_s
        self._gain, self._image, self._offset = gain, image, offset

    def uplink(self, samples: Samples, first: int) -> Samples:
        part = self.within(first, len(samples))
        if part.start < part.stop:
            values = self.alter(samples[part, 0] + 1j * samples[part, 1], first + part.start)
            samples = samples.copy()
            samples[part] = np.clip(
                np.rint(np.stack([values.real, values.imag], 1)), -FULL_SCALE - 1, FULL_SCALE
            )
        return samples

    def alter(self, values: Complex, first: int) -> Complex:
        return self._gain * values + self._image * values.conj() + self._offset


class Tone(Altered):
    """A tone `offset_hz` from a line, `level_db` above the carrier or, for any other line, the range clock.

    The lines other than the carrier lie `cycles_a_chip` times the chip rate from it, above or below.
    """

    def __init__(
        self,
        line: str,
        offset_hz: float,
        level_db: float,
        length_s: float = 4,
        turn: float = 0,
        cycles_a_chip: float = 0.5,
    ) -> None:
        super().__init__(f"tone near the {line}", f"{offset_hz:g} Hz, {level_db:+g} dB", length_s)
        self._cycles_a_chip = cycles_a_chip * (line != "carrier")
        self._offset_hz, self._level, self._turn = offset_hz, ratio(level_db), turn

    def alter(self, values: Complex, first: int) -> Complex:
        uplink, transponder = self.link.scenario.uplink, self.link.scenario.transponder
        shares, truth = uplink_shares(uplink), self.link.uplink
        snr = ratio(uplink.pr_n0_dbhz) / shares.ranging / transponder.sample_rate_hz
        share = shares.ranging / 2 if self._cycles_a_chip else shares.carrier
        amplitude = transponder.adc_rms_lsb * sqrt(2 * snr / (1 + snr) * share * self._level)
        # It follows the line, so that Doppler does not carry the beat away.
        numbers = first + np.arange(len(values))
        knots = np.append(numbers[::_KNOT_SAMPLES], first + len(values))
        steps = (truth.offset_hz((knots[1:] + knots[:-1]) / 2) + self._offset_hz) * np.diff(knots)
        carrier = self._turn + np.append(0, np.cumsum(steps)) / transponder.sample_rate_hz
        line = self._cycles_a_chip * np.unwrap(truth.code_phase_chips(knots), period=PERIOD_CHIPS)
        self._turn = carrier[-1] % 1
        return values + amplitude * np.exp(2j * np.pi * np.interp(numbers, knots, carrier + line))


class Replaced(Trial[Engine]):
    """For a while the station sends something else: the scenario with these keys of its uplink changed."""

    def __init__(self, kind: str, length_s: float, **keys: Any) -> None:
        self.kind, self.length_s, self._keys = kind, length_s, keys
        self.detail = f"{keys.get('code', '')} {length_s:g} s".strip()

    def prepare(self, link: Link, start: int) -> None:
        super().prepare(link, start)
        self._other = UplinkGenerator(
            replace(link.scenario, uplink=replace(link.scenario.uplink, **self._keys))
        )
        if self._keys.get("signal") != "noise":  # noise has no phase to keep
            for skipped in range(0, start, 1 << 20):
                self._other.read(min(1 << 20, start - skipped))

    def uplink(self, samples: Samples, first: int) -> Samples:
        part = self.within(first, len(samples))
        if part.start < part.stop:
            samples = samples.copy()
            samples[part] = self._other.read(part.stop - part.start)
        return samples


class Jump(Trial[Engine]):
    """The code moves for good, and the carrier goes on as if nothing had happened."""

    latent = True

    def __init__(self, chips: float) -> None:
        self.kind = "jump by whole chips" if chips == round(chips) else "jump by a fraction"
        self.detail, self._chips = f"{chips:g} chips", chips

    def code_shift(self, times_s: NDArray[np.float64]) -> NDArray[np.float64]:
        return self._chips * (times_s >= self.link.uplink.time_s(self.start))


class MissedSamples(Trial[Engine]):
    """The strobe stops while time goes on: the core misses samples, and its converter holds the last one."""

    kind = "gap in the strobe"
    latent = True

    def __init__(self, count: int) -> None:
        self.detail, self._count = f"{count} samples missed", count

    def prepare(self, link: Link, start: int) -> None:
        super().prepare(link, start)
        self.end = start + self._count

    def process(self, engine: Engine, samples: Samples, first: int) -> Trace:
        part, rows = self.within(first, len(samples)), np.arange(len(samples))
        taken = (rows < part.start) | (rows >= part.stop)
        trace = engine.process(samples[taken])
        held = np.maximum(np.cumsum(taken) - 1, 0)
        return Trace(*(values[held] for values in vars(trace).values()))


class IdleClocks(Trial[Clocked]):
    """Clocks with no strobe between the samples."""

    kind, detail, length_s = "gap in the strobe", "idle clocks", 0.1

    def process(self, engine: Clocked, samples: Samples, first: int) -> Trace:
        gaps, part = np.zeros(len(samples), np.uint8), self.within(first, len(samples))
        gaps[part] = np.random.default_rng(first).integers(0, 4, part.stop - part.start)
        return engine.process(samples, gaps)


class Interrupted(Trial[Needed]):
    """Something is done to the core between two samples."""

    def process(self, engine: Needed, samples: Samples, first: int) -> Trace:
        if not first <= self.start < first + len(samples):
            return super().process(engine, samples, first)
        before = engine.process(samples[: self.start - first])
        self.interrupt(engine)
        return joined([before, engine.process(samples[self.start - first :])])

    def interrupt(self, engine: Needed) -> None:
        raise NotImplementedError


class Reset(Interrupted[Clocked]):
    """A reset, after which the host sets the core again."""

    kind = "reset"

    def interrupt(self, engine: Clocked) -> None:
        engine.reset()
        engine.start(self.link.configuration)


class Rewritten(Interrupted[Clocked]):
    """The host adds `change` to a setting while the core runs."""

    kind = "change of settings"

    def __init__(self, register: str, change: int) -> None:
        self.detail, self._change = register, change

    def interrupt(self, engine: Clocked) -> None:
        for address, word in REGISTERS[self.detail].writes(
            self.link.configuration.registers[self.detail] + self._change
        ):
            engine.write_word(address, word)


class Waiting(Trial[Engine]):
    """Nothing but time, for the 16-bit frame counter to wrap."""

    kind, detail = "counter wrap-around", "65,536 frames"

    def prepare(self, link: Link, start: int) -> None:
        downlink = link.scenario.downlink
        self.length_s = (1 << 16) * downlink.frame_symbols / downlink.symbol_rate_hz
        super().prepare(link, start)
