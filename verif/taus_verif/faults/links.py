"""The links on which faults are injected, drawn at random: code, level, loops, radio, motion and downlink."""

from typing import Any

from numpy.random import Generator

from taus_models.scenario.loading import load_scenario
from taus_models.scenario.schema import Scenario
from taus_models.theory.prediction import predict

from .chance import decades, either, one_of

Keys = dict[str, Any]

_LONG_ENOUGH_S = 600
#: The loops see only Pr/N0, so most links run slower than `paper`, which saves time.
_SAMPLE_RATES_HZ = (1e6, 1e6, 1e6, 1e6, 2e6, 2e6, 4e6)
_CHIP_SAMPLES = 8e6 / 2.086e6
#: A marginal downlink has this Eb/N0 against that for a bit error rate of 1e-5.
_MARGINS_DB = (-0.5, 1.0)
#: The same against a deep-space downlink's threshold, which allows nothing for the filters.
_DEEP_MARGINS_DB = (0.0, 2.0)
_DEEP_CODINGS = ("none", "concatenated", "turbo-1/2", "turbo-1/3", "turbo-1/6", "ldpc-1/2", "ldpc-4/5")


def draw_link(random: Generator) -> Scenario:
    """Two in three are in the telemetry mode, and one in three has a downlink that loses frames."""
    rate_hz = one_of(random, _SAMPLE_RATES_HZ)
    keys = {"seed": int(random.integers(1 << 32)), "duration_s": _LONG_ENOUGH_S}
    keys |= _uplink(random, rate_hz) | _downlink(random, rate_hz)
    keys |= one_of(random, _RADIOS)(random, rate_hz)
    scenario = load_scenario("paper", keys)
    if is_marginal := random.random() < 1 / 3:
        keys["downlink.crc"] = keys["downlink.coding"] != "none" or bool(random.integers(2))
    margin_db = random.uniform(*_MARGINS_DB) if is_marginal else random.uniform(4, 35)
    return load_scenario("paper", keys | _level_for(scenario, margin_db))


def draw_deep_link(random: Generator) -> Scenario:
    """Any code on any modulation, filtered or not, timed from decoded frames. One in five is conventional."""
    rate_hz = min(_SAMPLE_RATES_HZ)
    keys = {"seed": int(random.integers(1 << 32)), "duration_s": _LONG_ENOUGH_S}
    keys |= _uplink(random, rate_hz) | _deep_downlink(random, rate_hz)
    keys |= one_of(random, _RADIOS)(random, rate_hz)
    scenario = load_scenario("paper", keys)
    margin_db = random.uniform(*_DEEP_MARGINS_DB) if random.random() < 1 / 2 else random.uniform(4, 35)
    return load_scenario("paper", keys | _level_for(scenario, margin_db))


def _level_for(scenario: Scenario, margin_db: float) -> Keys:
    """The downlink's power that leaves its frames this margin."""
    excess_db = predict(scenario).of(scenario.downlink.mode).frame_margin_db - margin_db
    return {"downlink.pt_n0_dbhz": scenario.downlink.pt_n0_dbhz - excess_db}


def _uplink(random: Generator, rate_hz: float) -> Keys:
    level_dbhz = random.uniform(32, 65)
    return {
        "transponder.sample_rate_hz": rate_hz,
        "uplink.chip_rate_hz": round(rate_hz / _CHIP_SAMPLES * random.uniform(0.9, 1.1), -2),
        "uplink.code": one_of(random, ("T4B", "T4B", "T2B", "DSN")),
        "uplink.chip_shape": one_of(random, ("sine", "sine", "square")),
        "uplink.pr_n0_dbhz": level_dbhz,
        "transponder.chip_loop_bw_hz": one_of(random, (1, 2, 4) if level_dbhz > 38 else (1,)),
        "transponder.measurement": one_of(random, ("eta", "code-phase")),
        "transponder.coherent": bool(random.integers(2)),
        "transponder.clock_error_ppm": random.uniform(-5, 5),
        "transponder.search_span_hz": 200,
        "geometry.prediction_error_hz": 50,
        "geometry.range_rate_m_s": either(random, decades(random, 10, 1000)),
        "geometry.acceleration_m_s2": either(random, decades(random, 1e-3, 1)),
    }


def _downlink(random: Generator, rate_hz: float) -> Keys:
    keys = {
        "downlink.symbol_rate_hz": round(rate_hz / random.uniform(8, 40), -1),
        "downlink.frame_bytes": 223,
        "downlink.coding": one_of(random, ("none", "none", "convolutional", "concatenated")),
        "downlink.defer_frames": one_of(random, (0, 1, 5)),
    }
    if random.random() < 1 / 3:
        keys |= {"downlink.mode": "regenerative", "downlink.pr_n0_dbhz": random.uniform(37, 41)}
        keys |= {"ground.chip_loop_bw_hz": one_of(random, (2, 4))}
    return keys


def _deep_downlink(random: Generator, rate_hz: float) -> Keys:
    """On half of the links a half cycle is a whole number of samples, so that lost samples can hide in it."""
    cycles, coding = one_of(random, (0, 0, 1, 2, 4, 5, 10)), one_of(random, _DEEP_CODINGS)
    edge_samples = random.uniform(4, 12) if cycles > 1 else random.uniform(8, 25)
    if random.integers(2):
        edge_samples = round(edge_samples)
    symbol_rate_hz = rate_hz / edge_samples / max(2 * cycles, 1)
    keys = {
        "downlink.symbol_rate_hz": symbol_rate_hz,
        "downlink.frame_bytes": 128 if coding.startswith("ldpc") else 223,
        "downlink.coding": coding,
        "downlink.modulation": "bi-phase" if cycles == 1 else one_of(random, ("bpsk", "nrz")),
        "downlink.subcarrier_hz": cycles * symbol_rate_hz * (cycles > 1),
        "downlink.subcarrier_shape": one_of(random, ("square", "square", "sine")),
        "downlink.telemetry_index_rad": random.uniform(0.7, 1.1),
        "ground.marker_timing": "frames",
        "ground.symbol_loop_bw_hz": one_of(random, (1, 2, 4)),
    }
    if random.random() < 1 / 5:
        keys |= {"downlink.mode": "regenerative", "downlink.pr_n0_dbhz": random.uniform(37, 41)}
        keys |= {"ground.chip_loop_bw_hz": one_of(random, (2, 4)), "downlink.bandwidth_hz": 0.3 * rate_hz}
    elif random.random() < 2 / 3:
        keys["downlink.bandwidth_hz"] = decades(random, (cycles + 1) * symbol_rate_hz, 0.3 * rate_hz)
    return keys


def _clean(random: Generator, rate_hz: float) -> Keys:
    return {}


def _zero_if(random: Generator, rate_hz: float) -> Keys:
    return {
        "transponder.adc_rms_lsb": 300,
        "transponder.dc_offset_lsb": random.uniform(10, 65),
        "transponder.iq_gain_error_db": 0.506,
        "transponder.iq_phase_error_deg": 3,
    }


def _spur(random: Generator, rate_hz: float) -> Keys:
    apart_hz = either(random, random.uniform(300, 700))
    return {"transponder.spur_hz": apart_hz, "transponder.spur_db": random.uniform(-10, 10)}


def _crystal(random: Generator, rate_hz: float) -> Keys:
    return {"transponder.converter_error_ppm": random.uniform(-25, 25)}


def _tuned(random: Generator, rate_hz: float) -> Keys:
    return {"transponder.if_hz": either(random, decades(random, 2e3, rate_hz / 8))}


def _oscillator(random: Generator, rate_hz: float) -> Keys:
    return {"transponder.oscillator": one_of(random, ("ocxo", "tcxo"))}


def _swept(random: Generator, rate_hz: float) -> Keys:
    return {
        "uplink.sweep_hz": random.uniform(100, 300),
        "uplink.sweep_rate_hz_s": 40,
        "uplink.sweep_start_s": 3,
    }


_RADIOS = (_clean, _zero_if, _spur, _crystal, _tuned, _oscillator, _swept)
