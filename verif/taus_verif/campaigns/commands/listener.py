"""The golden model's receiver under a scenario's uplink, with a tap on its command symbols."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from taus_models.channel import CHUNK_SAMPLES, UplinkGenerator
from taus_models.core.configure import Configuration, configure, options_for
from taus_models.core.stages import DEMODULATOR
from taus_models.scenario.loading import load_scenario
from taus_models.scenario.schema import Scenario
from taus_models.theory.commands import command_budget
from taus_models.transponder import Status
from taus_models.transponder.command.demodulator import Demodulator
from taus_models.transponder.receiver import Receiver
from taus_models.transponder.signatures import Symbol

#: Slower commands run at fewer samples a second, between these, so that they take no longer to simulate.
_SAMPLE_RATES_HZ, _SYMBOL_SAMPLES = (400e3, 8e6), 2000
_CHIP_SAMPLES, _DOWNLINK_SYMBOL_SAMPLES = 3.835, 8


def command_scenario(rate_hz: float, eb_n0_db: float, keys: dict[str, Any]) -> Scenario:
    """Commands beside ranging at S band, with a Doppler of 50 ppm. The loops are at their defaults."""
    sample_rate_hz = float(np.clip(rate_hz * _SYMBOL_SAMPLES, *_SAMPLE_RATES_HZ))
    usual = {
        "uplink.carrier_hz": 2.11e9,
        "uplink.chip_rate_hz": sample_rate_hz / _CHIP_SAMPLES,
        "uplink.command_index_rad": 0.5,
        "uplink.command_rate_hz": rate_hz,
        "transponder.commands": True,
        "transponder.sample_rate_hz": sample_rate_hz,
        "transponder.search_span_hz": 100,
        "downlink.symbol_rate_hz": sample_rate_hz / _DOWNLINK_SYMBOL_SAMPLES,
        "geometry.range_rate_m_s": 15e3,
        "geometry.prediction_error_hz": 30,
    }
    scenario = load_scenario("paper", usual | keys)
    level_dbhz = scenario.uplink.pr_n0_dbhz + eb_n0_db - command_budget(scenario).eb_n0_db
    return replace(scenario, uplink=replace(scenario.uplink, pr_n0_dbhz=level_dbhz))


class _Tap(Demodulator):
    """It misses the next `deaf` samples, which moves its phase and timing as a new signal's would be."""

    def __init__(self, configuration: Configuration) -> None:
        super().__init__(configuration)
        self.heard: list[tuple[int, int, bool]] = []
        self.deaf = 0
        self._sample = configuration["block_last"] + 1

    def process(self, arm: NDArray[np.int16], step: int, carrier_lock: bool) -> list[tuple[int, Symbol]]:
        missed = min(self.deaf, len(arm))
        symbols = [(missed + n, symbol) for n, symbol in super().process(arm[missed:], step, carrier_lock)]
        self.heard += [(self._sample + n, symbol.bit, symbol.locked) for n, symbol in symbols]
        self.deaf -= missed
        self._sample += len(arm)
        return symbols


class Listener:
    def __init__(self, scenario: Scenario) -> None:
        self.uplink = UplinkGenerator(scenario)
        configuration = configure(scenario, self.uplink.centre_hz, options_for(scenario))
        self._receiver = Receiver(configuration)
        assert self._receiver.commands
        self.acceptor = self._receiver.commands.acceptor
        self._receiver.commands.demodulator = self._tap = _Tap(configuration)
        self._rate_hz = scenario.transponder.sample_rate_hz
        self.samples = self._status = 0

    @property
    def time_s(self) -> float:
        return self.samples / self._rate_hz

    def listen(self, seconds: float) -> None:
        count = round(seconds * self._rate_hz)
        for start in range(0, count, CHUNK_SAMPLES):
            samples = self.uplink.read(min(CHUNK_SAMPLES, count - start))
            self._status = int(self._receiver.process(samples).status[-1])
        self.samples += count

    def await_carrier(self, most_s: float = 600) -> None:
        while not self._status & Status.CARRIER_LOCK:
            if self.time_s > most_s:
                raise RuntimeError(f"the carrier did not lock in {most_s:g} s")
            self.listen(CHUNK_SAMPLES / self._rate_hz)

    def doze(self, seconds: float) -> None:
        """Keep the next samples from the demodulator."""
        self._tap.deaf = round(seconds * self._rate_hz)

    def symbols(self) -> tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.int64]]:
        """Those since the last call: the true number of each, its bit, and the lock."""
        sample, bit, locked = np.array(self._tap.heard, np.int64).reshape(-1, 3).T
        self._tap.heard = []
        ends = self.uplink.command_symbol(sample - DEMODULATOR.latency)
        return np.round(ends).astype(np.int64) - 1, bit, locked
