"""Faults drawn at random: their kind, size, frequency, phase, length and start."""

import cmath
from collections.abc import Callable
from typing import Any

from numpy.random import Generator

from taus_models.ranging.codes import CODES, LENGTHS, PERIOD_CHIPS
from taus_models.scenario.schema import Scenario
from taus_models.theory.prediction import predict

from . import catalogue, way_down
from .chance import decades, either, one_of
from .trial import Trial

Draw = Callable[[Generator, Scenario], Trial[Any]]

#: No receiver can see a slower beat: see docs/faults.md.
SLOWEST_BEAT = 0.03


def cold_start_s(scenario: Scenario) -> float:
    """Roughly, the time to the first range."""
    prediction = predict(scenario)
    acquisition_s, station = prediction.of(scenario.downlink.mode).acquisition_s, prediction.station
    timing_s = station.settling_s if station and station.times_by_frames else 0.0
    return 4 + 2.5 / scenario.transponder.chip_loop_bw_hz + acquisition_s + timing_s


def draw_fault(random: Generator, scenario: Scenario, kinds: tuple[Draw, ...]) -> Trial[Any]:
    """One in four starts during the acquisition, and the rest while the first ranges await their verdict."""
    trial, cold_s = one_of(random, kinds)(random, scenario), cold_start_s(scenario)
    span_s = (
        (0, cold_s)
        if random.random() < 0.25
        else (cold_s, cold_s + 12 / scenario.transponder.chip_loop_bw_hz)
    )
    trial.start_s = round(random.uniform(*span_s), 6)
    return trial


def _length_s(random: Generator) -> float:
    return decades(random, 1e-3, 10)


def _turned(random: Generator, size: float) -> complex:
    return cmath.rect(size, random.uniform(0, cmath.tau))


def _count(random: Generator, most: float) -> int:
    return round(decades(random, 0.7, most))


def _fade(random: Generator, scenario: Scenario) -> Trial[Any]:
    return catalogue.Replaced("fade", _length_s(random), signal="noise")


def _wrong_signal(random: Generator, scenario: Scenario) -> Trial[Any]:
    if random.integers(2):
        return catalogue.Replaced("carrier without ranging", _length_s(random), signal="carrier")
    others = [code for code in CODES if code != scenario.uplink.code]
    return catalogue.Replaced("wrong code", _length_s(random), code=one_of(random, others))


def _fraction_jump(random: Generator, scenario: Scenario) -> Trial[Any]:
    return catalogue.Jump(either(random, decades(random, 1e-3, 3)))


def _whole_jump(random: Generator, scenario: Scenario) -> Trial[Any]:
    """Past a quarter of the code's period the station would take the range for another period's."""
    return catalogue.Jump(either(random, _count(random, PERIOD_CHIPS / 4)))


def _carrier_tone(random: Generator, scenario: Scenario) -> Trial[Any]:
    offset_hz, level_db = either(random, decades(random, 0.1, 1e5)), round(random.uniform(-30, 10), 1)
    return catalogue.Tone("carrier", offset_hz, level_db, decades(random, 0.1, 10), random.random())


def _clock_tone(random: Generator, scenario: Scenario) -> Trial[Any]:
    return _beating_tone(random, scenario, "range clock", 0.5)


def _component_tone(random: Generator, scenario: Scenario) -> Trial[Any]:
    """On a line of one of the five components that resolve the ambiguity."""
    length = one_of(random, LENGTHS[1:])
    return _beating_tone(random, scenario, "code's other lines", int(random.integers(1, length)) / length)


def _beating_tone(random: Generator, scenario: Scenario, line: str, cycles_a_chip: float) -> Trial[Any]:
    bandwidth_hz = scenario.transponder.chip_loop_bw_hz
    offset_hz = either(random, decades(random, SLOWEST_BEAT * bandwidth_hz, 30 * bandwidth_hz))
    level_db, length_s = round(random.uniform(-45, 5), 1), decades(random, 0.3, 30) / bandwidth_hz
    return catalogue.Tone(line, offset_hz, level_db, length_s, random.random(), either(random, cycles_a_chip))


def _converter(random: Generator, scenario: Scenario) -> Trial[Any]:
    gain, offset, image = decades(random, 1.5, 100), decades(random, 1, 1000), decades(random, 0.01, 1)
    changes: tuple[tuple[str, str, dict[str, complex]], ...] = (
        ("clipping", f"{gain:g} times", {"gain": gain}),
        ("loss of gain", f"{gain:g} times", {"gain": 1 / gain}),
        ("DC offset", f"{offset:g} steps", {"offset": _turned(random, offset)}),
        ("I/Q imbalance", f"image {image:g}", {"image": _turned(random, image)}),
        ("swapped I and Q", "", {"gain": 0, "image": 1j}),
    )
    kind, detail, change = one_of(random, changes)
    return catalogue.Altered(kind, detail, _length_s(random), **change)


def _strobe(random: Generator, scenario: Scenario) -> Trial[Any]:
    return catalogue.MissedSamples(_count(random, 1e4))


def _frames(random: Generator, scenario: Scenario) -> Trial[Any]:
    if random.integers(2):
        return way_down.LostFrames(_length_s(random))
    return way_down.SymbolSlip(round(either(random, _count(random, 100))), decades(random, 0.1, 30))


def _samples(random: Generator, scenario: Scenario) -> Trial[Any]:
    return way_down.LostSamples(_count(random, 1e6))


def _half_cycles(random: Generator, scenario: Scenario) -> Trial[Any]:
    """Lost samples that leave a subcarrier's phase as it was, or its opposite."""
    half_cycle = scenario.transponder.sample_rate_hz / (2 * scenario.downlink.fundamental_hz)
    return way_down.LostSamples(round(_count(random, 5) * half_cycle))


def _jamming(random: Generator, scenario: Scenario) -> Trial[Any]:
    """A tone beside the carrier, or beside a line from which the station takes its time."""
    downlink = scenario.downlink
    line_hz = scenario.uplink.chip_rate_hz if downlink.mode == "regenerative" else 2 * downlink.fundamental_hz
    offset_hz = one_of(random, (-0.5, 0, 0.5)) * line_hz + either(random, decades(random, 1, 1e4))
    level_db, length_s = round(random.uniform(-45, 5), 1), _length_s(random)
    return way_down.Jamming(level_db, length_s, one_of(random, (offset_hz, offset_hz, None)))


def _surroundings(random: Generator, scenario: Scenario) -> Trial[Any]:
    register, most = one_of(
        random, (("carrier_centre", 1e5), ("chip_kp", 1e3), ("symbol_period", 1e6), ("defer_frames", 10))
    )
    rewritten = catalogue.Rewritten(register, _count(random, most))
    return one_of(random, (catalogue.IdleClocks(), catalogue.Reset(), rewritten, rewritten))


#: A tone on the range clock is the hardest to see, so it is drawn three times as often.
SIGNAL_FAULTS: tuple[Draw, ...] = (
    *(_fade, _wrong_signal, _fraction_jump, _whole_jump),
    *(_carrier_tone, _clock_tone, _clock_tone, _clock_tone, _component_tone),
    *(_converter, _converter, _strobe, _frames, _samples, _jamming),
)
#: For deep-space downlinks, where most of the faults are on the way down.
DEEP_FAULTS: tuple[Draw, ...] = (
    *(_fade, _fraction_jump, _whole_jump, _strobe),
    *(_frames, _frames, _samples, _samples, _half_cycles, _jamming, _jamming, _jamming),
)
#: For the Verilog: those that need its clock, reset or bus, as often as all the others.
CORE_FAULTS: tuple[Draw, ...] = (*SIGNAL_FAULTS, *[_surroundings] * len(SIGNAL_FAULTS))
