"""Both measurements through the closed link, under each turbo and LDPC code."""

import numpy as np
import pytest

from taus_models.core.code_settings import built_codes
from taus_models.core.options import BuildOptions
from taus_models.link import Link
from taus_models.scenario.framing import BLOCK_CODES
from taus_models.scenario.loading import load_scenario

SENT = dict(zip(BLOCK_CODES, built_codes(BuildOptions(turbo=True, ldpc=True)).values(), strict=True))
STRONG = {"uplink.pr_n0_dbhz": 75, "downlink.pt_n0_dbhz": 95, "duration_s": 3.5}


@pytest.mark.parametrize("measurement", ["eta", "code-phase"])
@pytest.mark.parametrize("coding", BLOCK_CODES)
def test_ranges_are_true_to_a_nanosecond(coding, measurement):
    random = np.random.default_rng([*f"{coding}{measurement}".encode()])
    keys = {
        "downlink.coding": coding,
        "downlink.frame_bytes": int(random.choice(SENT[coding].frame_bytes)),
        "downlink.defer_frames": int(random.integers(3)),
        "geometry.range_rate_m_s": random.uniform(-12e3, 12e3),
        "transponder.measurement": measurement,
    }
    flight = Link(load_scenario("quick", STRONG | keys)).fly()
    assert len(flight.good) == len(flight.ranges) >= (2 if measurement == "eta" else 5)
    assert abs(flight.good["error_ns"]).max() < 1 and flight.frame_errors == 0
