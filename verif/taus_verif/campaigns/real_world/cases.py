"""The cases: what each draws at random, and what it must meet. All else is the scenario `paper`.

No case tells the core of its fault, or changes a loop.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.constants import speed_of_light

from taus_models.scenario.loading import load_scenario
from taus_models.scenario.schema import Uplink
from taus_models.theory.power import uplink_shares

from .start import ColdStart

__all__ = ["CASES", "Case"]

Keys = dict[str, Any]

_PAPER = Uplink()
_M_S_PER_HZ = speed_of_light / _PAPER.carrier_hz
_SHARES = uplink_shares(_PAPER)
_CARRIER_OVER_RANGING_DB = 10 * math.log10(_SHARES.carrier / _SHARES.ranging)
#: 65 steps of DC on 300 rms, and 6 % and 3° between I and Q.
_ZERO_IF = {
    "transponder.adc_rms_lsb": 300,
    "transponder.dc_offset_lsb": 65,
    "transponder.iq_gain_error_db": 0.506,
    "transponder.iq_phase_error_deg": 3,
}
#: At the paper's level the downlink loses a frame in some thousands, and with it now and then a range.
_SURE_DOWNLINK = {"downlink.pt_n0_dbhz": 76}
#: A start that has not come to its lock by then has failed.
_PATIENCE_S = 90.0


@dataclass(frozen=True)
class Case:
    """Each limit that is set must be met, and no range may be wrong.

    `first_range_s` is for the slowest start, counted from when ranging arrives. `over_clean_db` is against
    the case "clean", which draws the same geometry, and with `same_noise` meets that too. `carrier_s` is for
    the mean.
    """

    draw: Callable[[Generator], Keys]
    linger_s: float
    awaited: str = "code"
    first_range_s: float | None = None
    carrier_s: float | None = None
    jitter_ns: float | None = None
    over_clean_db: float | None = None
    same_noise: bool = False
    bias_ns: float | None = None
    loses_no_range: bool = False
    holds_carrier: bool = False

    def start(self, seed: int, paired: bool, changed: Keys | None = None) -> ColdStart:
        """The `changed` keys stand in place of those drawn."""
        keys, linger_s = self.draw(np.random.default_rng(seed)) | (changed or {}), self.linger_s
        duration_s = keys.get("uplink.ranging_start_s", 0) + _PATIENCE_S + linger_s
        scenario = load_scenario("paper", {"seed": seed, "duration_s": duration_s} | keys)
        return ColdStart(scenario, self.awaited, linger_s, paired)


def _either(random: Generator, least: float, most: float) -> float:
    """A size between the two, with either sign."""
    return round(float(random.choice((-1, 1)) * random.uniform(least, most)), 3)


def _clean(random: Generator) -> Keys:
    """The carrier is 30 to 700 Hz from its nominal frequency, so that 0 Hz is in the search too."""
    return {"geometry.range_rate_m_s": _either(random, 30, 700) * _M_S_PER_HZ}


def _spur(random: Generator) -> Keys:
    keys, apart_hz = _clean(random), _either(random, 100, 700)
    most_db = 10 if abs(apart_hz) < 300 else 20
    return keys | {"transponder.spur_hz": apart_hz, "transponder.spur_db": random.uniform(3, most_db)}


def _crystal(level_dbhz: float) -> Callable[[Generator], Keys]:
    return lambda random: (
        _clean(random)
        | {
            "transponder.converter_error_ppm": _either(random, 25, 25),
            "uplink.pr_n0_dbhz": level_dbhz,
        }
    )


def _tuned(random: Generator) -> Keys:
    """2 to 500 kHz aside, and on to a low IF of 2 MHz."""
    keys, decades = _clean(random), _either(random, 0, 3)
    return keys | {"transponder.if_hz": math.copysign(2e3 * 10 ** abs(decades), decades)}


def _swept(level_dbhz: float, rate_hz_s: float) -> Callable[[Generator], Keys]:
    def draw(random: Generator) -> Keys:
        """The sweep is under way, and the search stands where the carrier would rest."""
        doppler_hz, quarter_s = _either(random, 0, 50e3), random.uniform(2, 8)
        return _SURE_DOWNLINK | {
            "geometry.range_rate_m_s": -doppler_hz * _M_S_PER_HZ,
            "transponder.expected_offset_hz": doppler_hz + _either(random, 300, 300),
            "transponder.coherent": bool(random.integers(2)),
            "uplink.pr_n0_dbhz": level_dbhz,
            "uplink.sweep_hz": quarter_s * rate_hz_s,
            "uplink.sweep_rate_hz_s": rate_hz_s,
            "uplink.sweep_start_s": -random.uniform(0, 4 * quarter_s),
        }

    return draw


def _orbit(random: Generator) -> Keys:
    return _SURE_DOWNLINK | {
        "geometry.range_rate_m_s": _either(random, 0, 3000),
        "geometry.acceleration_m_s2": _either(random, 200, 200) * _M_S_PER_HZ,
    }


def _wide(random: Generator) -> Keys:
    """Two starts in three have commands, slow or fast, whose sidebands are in the span too."""
    return {
        "geometry.range_rate_m_s": _either(random, 0, 99.8e3) * _M_S_PER_HZ,
        "geometry.acceleration_m_s2": _either(random, 3, 3) * _M_S_PER_HZ,
        "transponder.expected_offset_hz": 0,
        "transponder.search_span_hz": 100e3,
        "uplink.pr_n0_dbhz": 22 - _CARRIER_OVER_RANGING_DB,
        "uplink.command_index_rad": random.uniform(0.5, 1.05) * bool(random.integers(3)),
        "uplink.command_rate_hz": float(random.choice((7.8125, 2000))),
    }


def _falling(random: Generator) -> Keys:
    """From the paper's level to a Pc/N0 of 13 dB-Hz, which it reaches by 45 s."""
    return {
        "geometry.range_rate_m_s": _either(random, 0, 3000),
        "geometry.acceleration_m_s2": _either(random, 0, 3) * _M_S_PER_HZ,
        "transponder.oscillator": "ocxo",
        "uplink.fade_db": _PAPER.pr_n0_dbhz + _CARRIER_OVER_RANGING_DB - 13,
        "uplink.fade_rate_db_s": random.uniform(0.5, 1.5),
        "uplink.fade_start_s": 7,
    }


def _in_order(random: Generator) -> Keys:
    """A bare carrier, one triangle at 200 Hz/s, commands, and ranging up to two minutes after them."""
    sweep_s, sweep_hz = random.uniform(3, 8), random.uniform(400, 1000)
    commands_s = sweep_s + 4 * sweep_hz / _PAPER.sweep_rate_hz_s + 1
    return _clean(random) | {
        "uplink.sweep_hz": sweep_hz,
        "uplink.sweep_start_s": sweep_s,
        "uplink.sweep_count": 1,
        "uplink.command_index_rad": 0.6,
        "uplink.command_start_s": commands_s,
        "uplink.ranging_start_s": commands_s + 120 * random.random() ** 2,
    }


def _through_zero(random: Generator) -> Keys:
    """The carrier passes 0 Hz after 8 to 16 s, at 2 to 50 Hz/s."""
    rate_hz_s, after_s = _either(random, 2, 50), random.uniform(8, 16)
    return (_ZERO_IF | _SURE_DOWNLINK) | {
        "geometry.range_rate_m_s": -rate_hz_s * after_s * _M_S_PER_HZ,
        "geometry.acceleration_m_s2": rate_hz_s * _M_S_PER_HZ,
    }


CASES = {
    "paper": Case(lambda _: {}, 30, first_range_s=15, jitter_ns=5.2),
    "clean": Case(_clean, 20),
    "zero-if": Case(
        lambda random: _clean(random) | _ZERO_IF, 17, first_range_s=15, over_clean_db=0.3, same_noise=True
    ),
    "spur": Case(_spur, 6),
    "crystal-45": Case(_crystal(45), 6, first_range_s=15),
    "crystal-30": Case(_crystal(30), 20, first_range_s=40, over_clean_db=1),
    "tuned": Case(_tuned, 10, first_range_s=15, over_clean_db=1),
    "sweep-200": Case(_swept(30, 200), 20, bias_ns=1, loses_no_range=True),
    "sweep-1000": Case(_swept(50, 1000), 16, bias_ns=1, loses_no_range=True),
    "low-orbit": Case(_orbit, 10, bias_ns=1, loses_no_range=True),
    "wide": Case(_wide, 3, "carrier", carrier_s=30, holds_carrier=True),
    "tcxo": Case(lambda random: _clean(random) | {"transponder.oscillator": "tcxo"}, 25, jitter_ns=5.4),
    "falling": Case(_falling, 55, "carrier", holds_carrier=True),
    "in-order": Case(_in_order, 3, holds_carrier=True),
    "through-zero": Case(_through_zero, 14),
}
