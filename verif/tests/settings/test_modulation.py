"""What a subcarrier and the filters ask of the other keys."""

import pytest

from taus_models.errors import InputError
from taus_models.scenario.loading import load_scenario


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"downlink.subcarrier_hz": 61e3}, "not a whole multiple.*the nearest is 60000"),
        ({"downlink.subcarrier_hz": 100}, "the nearest is 6000"),
        ({"downlink.subcarrier_hz": 2.4e6, "downlink.bandwidth_hz": 4e6}, "fewer than 4 samples.*at most"),
        ({"downlink.modulation": "bi-phase"}, "set downlink.subcarrier_hz to 0"),
        ({"downlink.bandwidth_hz": 50e3}, "must pass the telemetry.*choose 66000 to"),
        ({"downlink.bandwidth_hz": 5e6}, "half of the sample rate"),
        ({"ground.marker_timing": "symbol-loop"}, "would bias the range.*auto"),
        ({"downlink.mode": "regenerative", "downlink.bandwidth_hz": 5e5}, "would stop the ranging code"),
    ],
)
def test_a_refusal_names_the_mend(keys, message):
    with pytest.raises(InputError, match=message):
        load_scenario("deep", keys)
