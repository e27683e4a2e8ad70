"""A coherent transponder without its carrier sends its own oscillator, which gives no range rate."""

import numpy as np

from taus_models.link import Hooks, Link
from taus_models.settings.loading import load_scenario


def test_no_range_rate_is_given_while_the_transponder_has_no_carrier():
    scenario = load_scenario("quick", {"transponder.coherent": True, "duration_s": 7})
    rate_hz, counts = scenario.transponder.sample_rate_hz, []

    def fade(samples, first):
        return samples * ~(abs((first + np.arange(len(samples))) / rate_hz - 3.5) < 0.5)[:, None]

    Link(scenario).fly(hooks=Hooks(uplink=fade, reception=lambda got: counts.extend(got.doppler)))
    rates = [count.range_rate_m_s for count in counts if count.range_rate_m_s is not None]
    assert 3 <= len(rates) < len(counts)
    assert abs(np.array(rates) - scenario.geometry.range_rate_m_s).max() < 0.05
