"""The carrier loop's gears and ramp, seen from outside. On the golden model."""

import numpy as np
import pytest

from taus_models.channel import UplinkGenerator
from taus_models.core.configure import configure
from taus_models.scenario.loading import load_scenario
from taus_models.theory.prediction import predict
from taus_models.transponder import Transponder

from .flying import SLOW

BLOCK = 2048


def phase_errors_rad(keys, from_s, duration_s):
    """The NCO's phase, rebuilt from its steps, less the truth's, to within a constant. Once a block."""
    scenario = load_scenario("paper", keys | {"duration_s": duration_s, "transponder.if_hz": 3000})
    uplink, rate_hz = UplinkGenerator(scenario), scenario.transponder.sample_rate_hz
    core = Transponder(configure(scenario, uplink.centre_hz))
    traces = (core.process(chunk) for chunk in uplink.chunks())
    rows = np.concatenate(
        [np.stack([each.carrier_step[::BLOCK], each.status[::BLOCK]], 1) for each in traces]
    )
    true_steps = uplink.offset_hz((np.arange(len(rows)) + 0.5) * BLOCK) / rate_hz
    first = round(from_s * rate_hz / BLOCK)
    assert np.all(rows[first:, 1] & 1)
    return scenario, 2 * np.pi * BLOCK * np.cumsum(rows[:, 0] / 2**32 - true_steps)[first:]


@pytest.mark.parametrize(
    ("keys", "bandwidth_hz", "from_s", "duration_s"),
    [
        ({"uplink.pr_n0_dbhz": 50}, 60, 2, 6),
        ({"uplink.pr_n0_dbhz": 50, "transponder.carrier_loop_bw_hz": 20}, 20, 2, 12),
        ({}, 30, 3, 11),
        ({"uplink.fade_db": 8.5, "uplink.fade_start_s": 2, "uplink.fade_rate_db_s": 2}, 7.5, 10, 35),
    ],
)
def test_the_bandwidth_follows_the_level_as_theory_says(keys, bandwidth_hz, from_s, duration_s):
    """The error's variance is B / (Pc/N0). About 400 independent values give it to 22 %, at 3 σ."""
    scenario, errors_rad = phase_errors_rad(SLOW | keys, from_s, duration_s)
    prediction = predict(scenario)
    assert prediction.carrier_loop_bw_hz == bandwidth_hz
    assert errors_rad.var() == pytest.approx(prediction.carrier_error_rad**2, rel=0.25)


def test_a_steady_ramp_leaves_no_lag():
    """A second-order loop would swing as far, and stay there."""
    keys = {"uplink.pr_n0_dbhz": 60, "transponder.carrier_loop_bw_hz": 30}
    scenario, errors_rad = phase_errors_rad(
        SLOW | keys | {"uplink.sweep_hz": 2000, "uplink.sweep_start_s": 2}, 1, 4
    )
    before, turning, after = np.array_split(errors_rad - errors_rad[:500].mean(), 3)
    assert abs(turning).max() == pytest.approx(
        predict(scenario).carrier_transient_rad / 2, rel=0.1
    )  # no reversal
    assert max(abs(before).max(), abs(after).max()) < 0.03
