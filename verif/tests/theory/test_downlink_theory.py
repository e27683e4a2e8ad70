"""The downlink's bounds, against their closed forms and the figures that follow from them."""

from math import pi, sin, sqrt

import pytest

from taus_models.scenario.loading import load_scenario
from taus_models.scenario.told import DownlinkFormat
from taus_models.theory.filters import group_delay
from taus_models.theory.frame_timing import bound_beta2, passed_share
from taus_models.theory.prediction import predict


@pytest.mark.parametrize("multiple", [1, 2, 7, 50])
def test_nrz_has_four_times_its_rate_times_the_bandwidth(multiple):
    downlink = DownlinkFormat(symbol_rate_hz=2e4, bandwidth_hz=multiple * 2e4)
    assert bound_beta2(downlink, 8e6) == pytest.approx(4 * 2e4 * multiple * 2e4, rel=1e-6)


@pytest.mark.parametrize(("subcarrier_hz", "harmonics"), [(60e3, 8), (240e3, 2), (480e3, 1)])
def test_a_square_subcarrier_has_an_equal_share_in_each_harmonic(subcarrier_hz, harmonics):
    downlink = DownlinkFormat(symbol_rate_hz=6e3, subcarrier_hz=subcarrier_hz, bandwidth_hz=960e3)
    assert bound_beta2(downlink, 8e6) == pytest.approx(32 * harmonics * subcarrier_hz**2, rel=0.03)


def test_the_filters_delay_and_loss():
    assert group_delay(0, 1e6) == pytest.approx(2 / sin(pi / 12) / (2 * pi * 1e6))
    assert passed_share(DownlinkFormat(symbol_rate_hz=1e5, bandwidth_hz=1e5)) == pytest.approx(0.90, abs=0.01)


@pytest.mark.parametrize(("subcarrier_hz", "harmonics", "most_ns"), [(60e3, 8, 10.7), (240e3, 2, 7.5)])
def test_deep_is_predicted_near_its_bound_and_draws_no_warning(subcarrier_hz, harmonics, most_ns):
    prediction = predict(load_scenario("deep", {"downlink.subcarrier_hz": subcarrier_hz}))
    bound_ns = 1e9 * sqrt(0.1 / (10**3.3 * sin(1.2) ** 2 * 32 * harmonics * subcarrier_hz**2))
    assert prediction.station.bound_ns == pytest.approx(bound_ns, rel=0.02)
    assert sqrt(bound_ns**2 + 4.83**2) < 1.02 * prediction.telemetry.expected_ns < most_ns
    assert not prediction.warnings


def test_a_pass_too_short_for_the_fit_draws_a_warning():
    assert "raise duration_s" in " ".join(predict(load_scenario("deep", {"duration_s": 12})).warnings)
