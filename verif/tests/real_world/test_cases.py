"""One seeded start of each case of `make real-world`, cut short, with the Verilog held to the model."""

from dataclasses import replace

import pytest

from taus_verif.campaigns.real_world.campaign import misses
from taus_verif.campaigns.real_world.cases import CASES

M_S_PER_HZ = 299_792_458 / 7179e6
#: T2B is found in a tenth of T4B's time, and the code phase is measured in every frame.
BRIEF = {"uplink.code": "T2B", "transponder.measurement": "code-phase"}
QUARTER_RATES = {
    "uplink.chip_rate_hz": 521.5e3,
    "transponder.sample_rate_hz": 2e6,
    "downlink.symbol_rate_hz": 250e3,
}
#: How long each goes on after its lock, and the keys that bring its events forward.
SHORTENED = {
    "zero-if": (1, {}),
    "spur": (1, {}),
    "crystal-45": (1, {}),
    "crystal-30": (1, {}),
    "tuned": (1, {}),
    "sweep-200": (3.2, {"uplink.sweep_hz": 300}),
    "sweep-1000": (2.6, {"uplink.sweep_hz": 600}),
    "low-orbit": (1, {}),
    "wide": (0.5, {"transponder.search_span_hz": 20e3, "geometry.range_rate_m_s": 9e3 * M_S_PER_HZ}),
    "tcxo": (1, {}),
    "falling": (22, QUARTER_RATES | {"uplink.fade_start_s": 3, "uplink.fade_rate_db_s": 1.5}),
    "in-order": (
        1,
        {
            "uplink.sweep_start_s": 1.5,
            "uplink.sweep_hz": 150,
            "uplink.command_start_s": 5,
            "uplink.ranging_start_s": 6,
        },
    ),
    "through-zero": (
        4,
        {"geometry.range_rate_m_s": -180 * M_S_PER_HZ, "geometry.acceleration_m_s2": 30 * M_S_PER_HZ},
    ),
}


def test_every_case_with_a_fault_is_here():
    assert CASES.keys() - SHORTENED.keys() == {"paper", "clean"}


@pytest.mark.parametrize(
    "name",
    [name if name == "tuned" else pytest.param(name, marks=pytest.mark.extended) for name in SHORTENED],
)
def test_it_ranges_and_the_verilog_is_exact(name):
    linger_s, keys = SHORTENED[name]
    run = replace(CASES[name], linger_s=linger_s).start(0, paired=True, changed=BRIEF | keys)
    start = run.perform()
    assert list(misses(CASES[name], [(run, start)])) == []
    assert start.mismatches == 0
    if name != "wide":
        assert start.ranges.measurements > 20
    if name == "through-zero":
        assert (start.code_losses, start.carrier_losses) == (0, 1)
