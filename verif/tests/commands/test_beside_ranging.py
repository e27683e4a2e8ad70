"""Commands that fall on the ranging code's own lines may cost ranges, and never give a wrong one."""

from dataclasses import replace

import numpy as np
import pytest

from taus_models.core.registers import REGISTERS
from taus_models.link import Link
from taus_models.scenario.loading import load_scenario
from taus_models.theory.commands import crowded_line_hz
from taus_models.theory.prediction import predict
from taus_verif.compare import compare
from taus_verif.engines import open_engine

#: The idle pattern has a line at 18 kHz, and the range clock less twice the subcarrier is 3/7 of 448 kHz.
ON_IDLE_LINE_HZ, ON_PRODUCT_HZ = 7 * 18e3, 448e3


def link_at(chip_rate_hz, seed=0, **keys):
    usual = {
        "uplink.chip_rate_l": None,
        "uplink.chip_rate_hz": chip_rate_hz,
        "uplink.command_index_rad": 1.0,
        "transponder.sample_rate_hz": 1.6e6,
    }
    return Link(load_scenario("commands", usual | {"seed": seed, "duration_s": 10} | keys))


def wrong_ranges(flight):
    return np.count_nonzero(np.abs(flight.good["error_ns"]) > 6 * flight.good["sigma_ns"] + 2)


@pytest.mark.extended
@pytest.mark.parametrize("chip_rate_hz", [ON_IDLE_LINE_HZ, ON_PRODUCT_HZ])
def test_a_steady_tone_on_a_line_misleads_only_the_released_search(chip_rate_hz):
    misled = 0
    for seed in range(2):
        link = link_at(chip_rate_hz, seed)
        assert not wrong_ranges(link.fly())
        registers = link.configuration.registers
        strategy = registers["strategy"] & ~REGISTERS["strategy"].pack({"lone_peak": 1})
        released = replace(link.configuration, registers={**registers, "strategy": strategy})
        misled += wrong_ranges(link_at(chip_rate_hz, seed).fly(open_engine("model", released)))
    assert misled


@pytest.mark.extended
def test_the_verilog_refuses_the_tone_as_the_model_does():
    link = link_at(ON_PRODUCT_HZ, duration_s=2.5)
    engines = (open_engine(name, link.configuration) for name in ("rtl", "model"))
    comparison = compare(*engines, link.uplink.chunks())
    assert comparison.samples and not comparison.mismatches


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(60))
def test_commands_drawn_on_a_line_give_no_wrong_range(seed):
    rng = np.random.default_rng(seed)
    rate_hz = 4000 / 2 ** int(rng.integers(8))
    line_hz = 16e3 + rng.choice([rng.uniform(-1, 1), 0.5]) * rate_hz
    keys = {
        "uplink.command_rate_hz": rate_hz,
        "uplink.command_index_rad": rng.uniform(0.3, 1),
        "uplink.ranging_index_rad": rng.uniform(0.3, 0.8),
        "uplink.pr_n0_dbhz": rng.uniform(40, 65),
        "duration_s": 20,
    }
    link = link_at(line_hz * rng.choice([7, 11, 15, 19, 23]) / rng.integers(1, 3), seed, **keys)
    link.send_cltu(rng.bytes(int(rng.uniform(0, 20) * rate_hz / 8)))
    assert not wrong_ranges(link.fly(threaded=False))


@pytest.mark.parametrize(
    ("chip_rate_hz", "line_hz"), [(ON_IDLE_LINE_HZ, 18e3), (ON_PRODUCT_HZ, 192e3), (2.086e6, None)]
)
def test_the_theory_names_the_line(chip_rate_hz, line_hz):
    keys = {"uplink.chip_rate_l": None, "uplink.chip_rate_hz": chip_rate_hz, "uplink.command_rate_hz": 2000}
    scenario = load_scenario("commands", keys | {"transponder.sample_rate_hz": 8e6})
    assert crowded_line_hz(scenario.uplink) == line_hz
    assert any("code's spectral line" in text for text in predict(scenario).warnings) == bool(line_hz)
