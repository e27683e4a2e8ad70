"""Both ranging methods through the closed link, on each modulation and behind filters."""

import numpy as np
import pytest

from taus_models.link import Link
from taus_models.scenario.loading import load_scenario
from taus_models.theory.prediction import predict

STRONG = {"uplink.pr_n0_dbhz": 75, "downlink.pt_n0_dbhz": 100, "downlink.frame_bytes": 64, "duration_s": 4}
MODULATIONS = {
    "bpsk": {"symbol_rate_hz": 200e3},
    "nrz": {"symbol_rate_hz": 93e3, "modulation": "nrz"},
    "bi-phase": {"symbol_rate_hz": 100e3, "modulation": "bi-phase"},
    "square": {"symbol_rate_hz": 24e3, "subcarrier_hz": 120e3},
    "sine": {"symbol_rate_hz": 50e3, "subcarrier_hz": 200e3, "subcarrier_shape": "sine"},
}


def flown(name, keys):
    random = np.random.default_rng([*name.encode()])
    drawn = {"geometry.range_rate_m_s": random.uniform(-12e3, 12e3), "seed": int(random.integers(1000))}
    own = {f"downlink.{key}": value for key, value in MODULATIONS[name].items()}
    return Link(load_scenario("quick", STRONG | drawn | own | keys)).fly()


@pytest.mark.extended
@pytest.mark.parametrize("name", MODULATIONS)
def test_telemetry_ranges_are_true_to_a_nanosecond(name):
    flight = flown(name, {"downlink.bandwidth_hz": 5e5, "transponder.measurement": "code-phase"})
    errors_ns = flight.good["error_ns"]
    assert len(errors_ns) > 20 and abs(errors_ns.mean()) < 1 and not flight.summary()["frame_errors"]


@pytest.mark.parametrize(
    ("name", "code", "bandwidth_hz"),
    [("nrz", "T4B", 750e3), ("bi-phase", "DSN", 1.5e6), ("square", "T2B", 500e3), ("sine", "T4B", 475e3)],
)
def test_conventional_ranges_are_too_even_where_the_filters_cut_into_the_range_clock(
    name, code, bandwidth_hz
):
    """That is at 517 kHz here."""
    keys = {"downlink.mode": "regenerative", "downlink.pr_n0_dbhz": 75, "ground.chip_loop_bw_hz": 10}
    errors_ns = flown(name, keys | {"uplink.code": code, "downlink.bandwidth_hz": bandwidth_hz}).good[
        "error_ns"
    ]
    assert len(errors_ns) > 10 and abs(errors_ns.mean()) < 1


@pytest.mark.extended
def test_deep_ranges_as_it_is_shipped():
    """`make downlink` measures its jitter, which takes far longer."""
    scenario = load_scenario("deep", {"duration_s": 45})
    flight, expected_ns = Link(scenario).fly(), predict(scenario).telemetry.expected_ns
    assert len(flight.good) > 8 and not flight.summary()["frame_errors"]
    assert abs(flight.good["error_ns"]).max() < 4 * expected_ns
    assert flight.good["sigma_ns"].mean() == pytest.approx(expected_ns, rel=0.25)
