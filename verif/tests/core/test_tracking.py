"""The loops against theory, and the searches against what must not fool them. On the golden model."""

from dataclasses import replace

import numpy as np
import pytest

from taus_models.channel import UplinkGenerator
from taus_models.core.configure import configure
from taus_models.link.probes import acquire, noise_bandwidth
from taus_models.transponder import Status, Transponder

#: The loops see only Pr/N0, so a quarter of the paper's rates tests them at a quarter of the cost.
SLOW = {"uplink.chip_rate_hz": 521.5e3, "transponder.sample_rate_hz": 2e6, "downlink.symbol_rate_hz": 1e4}


def statuses(made, seconds, change=lambda samples: samples, configuration=None):
    engine = Transponder(configuration or made.configuration)
    rate_hz = round(made.scenario.transponder.sample_rate_hz)
    return np.concatenate(
        [engine.process(change(made.uplink.read(rate_hz))).status & 7 for _ in range(seconds)]
    )


def timing_errors_chips(made, seconds):
    """The code NCO's phase, rebuilt from its steps, less the truth: once a block, in code lock."""
    engine, phase, errors = Transponder(made.configuration), 0, []
    for block in range(round(seconds * made.scenario.transponder.sample_rate_hz / 32768)):
        trace = engine.process(made.uplink.read(32768))
        if trace.status[0] & int(Status.CODE_LOCK):
            errors.append((phase / 2**32 - made.uplink.code_phase_chips(block * 32768) + 0.5) % 1 - 0.5)
        phase = (phase + int(trace.code_step.sum(dtype=np.int64))) % 2**32
    return np.array(errors)


@pytest.mark.extended
@pytest.mark.parametrize(
    ("keys", "steps", "tolerance"),
    [
        ({"uplink.pr_n0_dbhz": 27}, 16, 0.15),
        ({"uplink.pr_n0_dbhz": 80}, 3, 0.05),
        ({"uplink.pr_n0_dbhz": 55, "uplink.code": "T2B", "transponder.adc_rms_lsb": 20}, 3, 0.05),
        ({"uplink.pr_n0_dbhz": 55, "uplink.chip_shape": "square"}, 3, 0.05),
    ],
)
def test_the_chip_loop_has_the_bandwidth_set(setup, keys, steps, tolerance):
    scenario = setup(SLOW | keys | {"duration_s": 40}, swift=False).scenario
    assert noise_bandwidth(scenario, steps).bias == pytest.approx(1.0, rel=tolerance)


@pytest.mark.parametrize(("code", "over_bound"), [("T4B", 1.02), ("T2B", 1.05)])
def test_jitter_is_near_the_bound(setup, code, over_bound):
    """400 independent errors give σ within 11 %, at three standard deviations."""
    keys = {"uplink.code": code, "uplink.pr_n0_dbhz": 45, "transponder.chip_loop_bw_hz": 20}
    errors = timing_errors_chips(setup(SLOW | keys, swift=False), 11)
    assert errors.std() == pytest.approx(over_bound * np.sqrt(20 / 10**4.5) / np.pi, rel=0.11)


@pytest.mark.parametrize("shape", ["sine", "square"])
@pytest.mark.parametrize("chip_samples", [3, 4, 5])
def test_whole_numbers_of_samples_a_chip_give_no_bias(setup, shape, chip_samples):
    keys = {"uplink.code": "T2B", "uplink.chip_shape": shape, "uplink.pr_n0_dbhz": 90}
    keys |= {"transponder.sample_rate_hz": chip_samples * 2.086e6, "transponder.chip_loop_bw_hz": 50}
    for offset in (0.0, 0.2, 0.45, 0.7):
        errors = timing_errors_chips(setup(keys, epoch_at=1000 + offset), 0.45)
        assert abs(errors.mean()) / 2.086e6 < 0.5e-9


def test_code_lock_leaves_no_step_in_delay(setup):
    errors = timing_errors_chips(setup({"uplink.code": "T2B", "uplink.pr_n0_dbhz": 80}, swift=False), 4)
    assert len(errors) > 200 and abs(errors).max() / 2.086e6 < 0.2e-9


@pytest.mark.parametrize(("rate_m_s", "miss_hz"), [(20_800, 1000), (-20_800, -1000), (0, 0)])
def test_the_carrier_is_found_and_followed_at_50_hz_a_second(setup, rate_m_s, miss_hz):
    keys = SLOW | {"uplink.code": "T2B", "uplink.pr_n0_dbhz": 27, "geometry.range_rate_m_s": rate_m_s}
    made = setup(keys | {"geometry.acceleration_m_s2": 2.088 * np.sign(rate_m_s + 1)}, swift=False)
    centre_hz = float(made.uplink.offset_hz()) - miss_hz
    locks = statuses(made, 20, configuration=configure(made.scenario, centre_hz))
    assert np.all(locks[8 * 2_000_000 :] == 7)


def test_it_finds_the_carrier_again_after_drifting_out_of_the_first_span(setup):
    keys = {"uplink.code": "T2B", "uplink.pr_n0_dbhz": 45, "geometry.acceleration_m_s2": 12}
    made = setup(SLOW | keys | {"transponder.carrier_loop_bw_hz": 39}, swift=False)
    seconds = iter(range(16))
    locks = statuses(made, 16, lambda samples: samples * (next(seconds) != 8))
    assert (locks[8 * 2_000_000], locks[9 * 2_000_000 - 1], locks[-1]) == (7, 0, 7)


@pytest.mark.parametrize("index_rad", [0.5, 1.05])
@pytest.mark.parametrize("bit_rate_hz", [7.8125, 2000])
def test_a_command_subcarrier_is_tolerated_and_never_locked_to(setup, index_rad, bit_rate_hz):
    keys = {
        "uplink.command_index_rad": index_rad,
        "uplink.command_rate_hz": bit_rate_hz,
        "uplink.pr_n0_dbhz": 70,
    }
    made = setup(SLOW | keys, swift=False)
    assert statuses(made, 3)[-1] == 7
    for centre_hz in (16e3, -16.3e3):
        assert not statuses(made, 5, configuration=configure(made.scenario, centre_hz)).any()


def test_without_aiding_it_follows_a_chip_rate_that_is_not_coherent(setup):
    made = setup(SLOW | {"uplink.pr_n0_dbhz": 50, "transponder.carrier_aiding": False}, swift=False)
    sent = replace(made.scenario, uplink=replace(made.scenario.uplink, chip_rate_hz=521_501.5))
    made.uplink = UplinkGenerator(sent)
    errors = timing_errors_chips(made, 9)
    assert len(errors) > 250 and abs(errors[-200:].mean()) < 1e-3


@pytest.mark.parametrize("pr_n0_dbhz", [33, 70])
@pytest.mark.parametrize("wrong", ["swapped", "T4B as DSN", "DSN as T2B"])
def test_a_wrong_code_gives_no_code_lock(setup, wrong, pr_n0_dbhz):
    sent, _, expected = ("T4B as T4B" if wrong == "swapped" else wrong).split()
    made = setup(SLOW | {"uplink.code": sent, "uplink.pr_n0_dbhz": pr_n0_dbhz}, swift=False)
    told = configure(replace(made.scenario, uplink=replace(made.scenario.uplink, code=expected)))
    locks = statuses(made, 12, lambda samples: samples[:, ::-1] if wrong == "swapped" else samples, told)
    assert locks.max() == 3


def test_cold_starts_at_the_paper_s_level_are_quick_and_right(setup):
    starts = [acquire(setup({"uplink.code": "T2B", "seed": seed}, swift=False).scenario) for seed in range(4)]
    assert all(abs(start.epoch_error_chips) < 0.5 and start.code_s < 6 for start in starts)
    assert np.mean([start.code_s - start.chip_s for start in starts]) < 0.4


@pytest.mark.parametrize(("code", "most"), [("T4B", 1.4), ("T2B", 1.15)])
def test_the_pull_in_leaves_little_noise_in_the_first_ranges(setup, code, most):
    """The covariance of phase and rate, carried through the gears, over that of the settled loop."""
    registers = setup({"uplink.code": code}, swift=False).configuration
    gears, windows = registers["chip_gears"], registers["chip_gear_windows"]
    gains = [(registers["chip_pull_kp"] / 2**n, registers["chip_pull_ki"] / 4**n) for n in range(gears)]
    counts = [
        windows + registers["chip_settling"] * (n >= gears - registers["chip_settling_gears"])
        for n in range(gears)
    ]
    # A gain of 1 moves the code by a chip a block for an error of a chip.
    unit = 2**32 / 2048 / np.pi * 2**24 / 1024
    covariance, variances = np.diag([1e2, 1e-3]), []
    for gain, count in zip(
        [*gains, (registers["chip_kp"], registers["chip_ki"])], [*counts, 20], strict=True
    ):
        kp, ki = np.array(gain) / unit
        step = np.array([[1 - kp, 1], [-ki, 1]])
        for _ in range(count * registers["chip_window"] >> 15):
            covariance = step @ covariance @ step.T + np.outer([kp, ki], [kp, ki])
        variances.append(covariance[0, 0])
    assert 1 < np.sqrt(variances[-2] / variances[-1]) < most
