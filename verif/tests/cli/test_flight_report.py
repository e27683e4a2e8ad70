"""The plots in the report of `taus sim`."""

import pytest

from taus.report import flight as report
from taus_models.link import Link
from taus_models.scenario.loading import load_scenario
from taus_models.theory.prediction import predict

STRONG = {"uplink.pr_n0_dbhz": 75, "downlink.pt_n0_dbhz": 70, "duration_s": 2.5}
SUBCARRIER = {"downlink.symbol_rate_hz": 10e3, "downlink.subcarrier_hz": 100e3, "downlink.frame_bytes": 64}


@pytest.mark.parametrize(("keys", "shown"), [({}, True), (SUBCARRIER, False)])
def test_the_papers_sigma_does_not_flatten_the_residuals(keys, shown):
    scenario = load_scenario("quick", STRONG | keys)
    theory, flight = predict(scenario).telemetry, Link(scenario).fly(threaded=False)
    figure = report._residuals(flight)
    limit_ns = figure.axes[0].get_ylim()[1]
    assert abs(flight.good["error_ns"]).max() < limit_ns < 12 * theory.expected_ns
    assert (theory.paper_ns < limit_ns) == shown
    assert any("off the scale" in each.get_text() for each in figure.legends[0].get_texts()) != shown
