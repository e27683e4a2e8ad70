"""One cold start of the closed link, and what is judged of it."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from taus_models.core.configure import Configuration
from taus_models.link import Flight, Hooks, Link
from taus_models.link.locks import TRANSPONDER_LOCKS, LockLog
from taus_models.ranging.codes import PERIOD_CHIPS
from taus_models.scenario.schema import Scenario
from taus_models.theory.power import faded_db
from taus_models.theory.prediction import predict
from taus_models.transponder import Engine, Samples, Status, Trace

from ...compare import Comparison
from ...engines import open_engine
from ..passes import WRONG_NS, WRONG_SIGMAS, Ranges, ranges_of
from ..system.run import Run

__all__ = ["ColdStart", "Start"]

#: About how much longer both engines take than the model.
_PAIRED_COST = 8


@dataclass(frozen=True)
class Start:
    """`carrier_s` is when the last carrier lock began, and `carrier_error_hz` how far off it was in the end.

    `lost` counts the epochs, between the first good range and the last, that gave none. `errors_ns` is by
    the epoch's number. `mismatches` is None unless the Verilog ran.
    """

    ranges: Ranges
    carrier_s: float | None
    carrier_error_hz: float | None
    carrier_losses: int
    code_losses: int
    lost: int
    wrong: int
    errors_ns: dict[str, float]
    samples: int
    mismatches: int | None


@dataclass(frozen=True)
class ColdStart(Run[Start]):
    """It ends `linger_s` after the lock named `awaited` first holds, or with the scenario.

    If `paired`, it runs on the Verilog with the model beside it, and otherwise on the model alone.
    """

    measure = "cold start"

    scenario: Scenario
    awaited: str
    linger_s: float
    paired: bool = False

    @property
    def cost(self) -> float:
        return (self.linger_s + self.scenario.uplink.ranging_start_s + 10) * (
            _PAIRED_COST if self.paired else 1
        )

    def perform(self) -> Start:
        link = Link(self.scenario)
        pair = _Pair(link.configuration) if self.paired else None
        log = LockLog(self.scenario.transponder.sample_rate_hz)

        def done() -> bool:
            locked_s = log.first_times_s()[self.awaited]
            return locked_s is not None and log.duration_s >= locked_s + self.linger_s

        flight = link.fly(pair, Hooks(trace=lambda trace, _: log.add_trace(trace), done=done), threaded=False)
        epochs = np.round((flight.good["time_s"] - _epoch_s(link)) / _period_s(self.scenario)).astype(int)
        gains = [at_s for (_, was), (at_s, now) in pairwise(log.changes) if now and not was]
        held = Status.CARRIER_LOCK in log.changes[-1][1] and log.carrier_hz is not None
        return Start(
            ranges_of(flight),
            gains[-1] if held else None,
            (log.carrier_hz or 0.0) - float(link.uplink.offset_hz(flight.samples)) if held else None,
            log.losses(TRANSPONDER_LOCKS["carrier"]),
            log.losses(TRANSPONDER_LOCKS["code"]),
            int(np.sum(np.maximum(np.diff(epochs) - 1, 0))),
            _wrong(flight),
            {str(n): round(float(ns), 3) for n, ns in zip(epochs, flight.good["error_ns"], strict=True)},
            flight.samples,
            pair.comparison.mismatches if pair else None,
        )


class _Pair:
    """An `Engine` that gives what the Verilog gives, and counts where the model differs."""

    def __init__(self, configuration: Configuration) -> None:
        self._engines: list[Engine] = [open_engine(name, configuration) for name in ("rtl", "model")]
        self.comparison = Comparison()

    def process(self, samples: Samples) -> Trace:
        verilog, model = (engine.process(samples) for engine in self._engines)
        self.comparison.add(verilog, model)
        return verilog

    def send(self, payload: bytes) -> None:
        for engine in self._engines:
            engine.send(payload)

    def set_mode(self, mode: str) -> None:
        for engine in self._engines:
            engine.set_mode(mode)


def _period_s(scenario: Scenario) -> float:
    return PERIOD_CHIPS / scenario.uplink.chip_rate_hz


def _epoch_s(link: Link) -> float:
    """When the first epoch reaches the spacecraft."""
    return _period_s(link.scenario) * (1 - float(link.uplink.code_phase_chips(0)) / PERIOD_CHIPS)


def _wrong(flight: Flight) -> int:
    """σ is that of a clean link at the level that the uplink then had."""
    scenario, good = flight.scenario, flight.good
    steady = replace(scenario, uplink=replace(scenario.uplink, fade_db=0.0))
    sigma_ns = predict(steady).of(scenario.downlink.mode).expected_ns
    sigma_ns *= 10 ** (faded_db(scenario.uplink, good["time_s"]) / 20)
    return int(np.count_nonzero(abs(good["error_ns"]) > WRONG_SIGMAS * sigma_ns + WRONG_NS))
