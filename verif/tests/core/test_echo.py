"""The conventional mode's square chips, at whole ratios, where each edge keeps its place in its sample."""

from dataclasses import replace

import numpy as np
import pytest

from taus_models.core.configure import configure
from taus_models.core.design import FULL_SCALE
from taus_models.link import Link
from taus_models.scenario.loading import load_scenario
from taus_models.transponder import Status
from taus_models.transponder.signatures import Tracking
from taus_models.transponder.transmit.phase_modulator import PhaseModulator

CHIP_RATE_HZ = 2.086e6
CHIPS = 4000


def echoing(chip_samples, index_rad, more_keys=None):
    keys = {
        "uplink.chip_shape": "square",
        "transponder.sample_rate_hz": chip_samples * CHIP_RATE_HZ,
        "downlink.mode": "regenerative",
        "downlink.ranging_index_rad": index_rad,
    }
    return load_scenario("paper", keys | (more_keys or {}))


def clock_errors_ns(chip_samples, index_rad, **registers):
    """The delay of the range clock's line, less the calibrated one, for 40 places of the edges."""
    configuration = configure(echoing(chip_samples, index_rad))
    configuration = replace(configuration, registers={**configuration.registers, **registers})
    delay, count, errors = configuration.options.delay_samples, CHIPS * chip_samples, []
    for place in (np.arange(40) + np.random.default_rng(chip_samples).random()) / 40:
        chips = (np.arange(count + delay) + place) / chip_samples
        status, none = np.full(len(chips), Status.CODE_LOCK, np.uint8), np.zeros(len(chips), np.int32)
        phase = (chips % 1 * 2**32).astype(np.uint32)
        tracking = Tracking(status, none, none, none, phase, chips.astype(np.int32), none)
        # The two levels of the telemetry, between them, leave the code alone.
        sent = sum(
            PhaseModulator(configuration).process(np.full(len(chips), level, np.int16), status > 0, tracking)
            for level in (FULL_SCALE, -FULL_SCALE)
        )[delay:, 1]
        line = 1j * np.mean(sent * np.exp(-1j * np.pi * chips[:count]))
        errors.append(-np.angle(line) / np.pi / CHIP_RATE_HZ * 1e9)
    return np.array(errors)


@pytest.mark.parametrize(
    ("chip_samples", "index_rad", "limit_ns"), [(4, 0.3, 0.12), (4, 0.7, 0.3), (3, 0.3, 0.3), (8, 0.3, 0.06)]
)
def test_the_range_clock_has_the_calibrated_delay_wherever_the_edges_stand(chip_samples, index_rad, limit_ns):
    assert abs(clock_errors_ns(chip_samples, index_rad)).max() < limit_ns


def test_a_straight_slope_has_the_error_that_aliasing_and_the_sine_of_the_phase_explain():
    bend = (np.pi / 4) ** 2 / 12 + 0.3**2 / 6
    expected_ns = bend / np.sqrt(27) / (4 * CHIP_RATE_HZ) * 1e9
    assert abs(clock_errors_ns(4, 0.3, chip_edge=0)).max() == pytest.approx(expected_ns, abs=0.15)


def test_the_closed_link_is_true_where_a_straight_slope_is_at_its_worst():
    keys = {"duration_s": 6, "uplink.pr_n0_dbhz": 75, "downlink.pt_n0_dbhz": 115, "ground.chip_loop_bw_hz": 5}
    # This seed puts the edges 0.18 sample from the middle, which gives 1.4 ns without `chip_edge`.
    flight = Link(echoing(4, 0.3, keys | {"seed": 5})).fly()
    assert len(flight.good) > 20
    assert abs(flight.good["error_ns"]).max() < 0.3
