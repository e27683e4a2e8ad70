from dataclasses import dataclass

import numpy as np
import pytest

from taus_models.channel import UplinkGenerator
from taus_models.core.configure import Configuration, configure
from taus_models.ranging.codes import PERIOD_CHIPS
from taus_models.scenario.loading import load_scenario
from taus_models.scenario.schema import Scenario

#: All three locks within two million samples.
SWIFT = {"uplink.pr_n0_dbhz": 65, "transponder.chip_loop_bw_hz": 90, "transponder.carrier_loop_bw_hz": 120}
FIRST_EPOCH = 2_300_000


@dataclass
class Setup:
    scenario: Scenario
    uplink: UplinkGenerator
    configuration: Configuration


@pytest.fixture(scope="session")
def setup():
    """Makes a scenario from `paper` with its uplink, whose code reaches an epoch near a chosen sample."""

    def make(keys=(), options=None, swift=True, epoch_at=FIRST_EPOCH):
        keys = (SWIFT if swift else {}) | dict(keys)
        scenario = load_scenario("paper", [f"{key}={str(value).lower()}" for key, value in keys.items()])
        shift = PERIOD_CHIPS - float(UplinkGenerator(scenario).code_phase_chips(epoch_at)) + 0.1
        uplink = UplinkGenerator(scenario, code_shift=lambda times_s: np.full(len(times_s), shift))
        return Setup(scenario, uplink, configure(scenario, uplink.centre_hz, options))

    return make
