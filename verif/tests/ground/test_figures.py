"""The station's figures, with a perfect transponder: `pytest -m slow -s verif/tests/ground` prints them."""

from math import sqrt

import numpy as np
import pytest

from taus_models.link.statistics import estimate
from taus_models.ranging.field import Kind
from taus_models.scenario.schema import Downlink

from .generator import Pass, bit_error_rate, dttl_errors_ns, equation_7_ns, good

pytestmark = pytest.mark.slow

#: A loop of 10 Hz gives 20 independent values a second, of the 50 that `dttl_errors_ns` gives.
INDEPENDENT_SHARE = 0.4


def jitter_ns(label, errors_ns):
    found = estimate(errors_ns, INDEPENDENT_SHARE * len(errors_ns))
    low, high = found.jitter_interval
    print(f"\n{label}: {found.jitter:.3f} ns (95 %: {low:.3f} to {high:.3f}), n {found.independent:.0f}")
    return found.jitter


@pytest.mark.parametrize("symbol_rate_hz", [30e3, 100e3, 300e3, 1e6])
def test_the_full_window_against_equation_7(symbol_rate_hz):
    expected_ns = equation_7_ns(symbol_rate_hz, 1)
    errors_ns = dttl_errors_ns(symbol_rate_hz, 8 * symbol_rate_hz, 60, window=1)
    label = f"ξ = 1 at {symbol_rate_hz:g} bit/s, where equation 7 gives {expected_ns:.3f} ns"
    assert jitter_ns(label, errors_ns) == pytest.approx(expected_ns, rel=0.1)


@pytest.mark.parametrize("symbol_rate_hz", [45e3, 60e3])
def test_the_narrowed_window_at_8_megasamples(symbol_rate_hz):
    errors_ns = dttl_errors_ns(symbol_rate_hz, 8e6, 40, window=None)
    assert sqrt(jitter_ns(f"narrowed at {symbol_rate_hz:g} bit/s", errors_ns) ** 2 + 5.0**2) < 10.72


def test_the_convolutional_codes_curve():
    levels_db, rates = (3.4, 3.65, 3.9), []
    for eb_n0_db in levels_db:
        rate, wrong = bit_error_rate(eb_n0_db, 60)
        spread = 1.96 * wrong.std() / wrong.mean() / sqrt(len(wrong))
        print(f"\nEb/N0 {eb_n0_db} dB: {rate:.3g} ± {spread:.0%} (95 %) of the bits in {len(wrong)} frames")
        rates.append(rate)
    needed_db = np.polyval(np.polyfit(np.log10(rates), levels_db, 1), -4)
    print(f"1e-4 at {needed_db:.2f} dB")
    assert needed_db < 3.4 + 0.5


@pytest.mark.parametrize("symbol_rate_hz", [10e3, 2e6, 25e6])
def test_bias_at_100_megasamples(symbol_rate_hz):
    downlink = Downlink(symbol_rate_hz=symbol_rate_hz, frame_bytes=1115 if symbol_rate_hz > 1e6 else 24)
    link = Pass(downlink, 1.0, 100e6, kind=Kind.CODE_PHASE, range_rate_m_s=12e3, clock_error_ppm=-20)
    errors_ns = link.errors_ns(good(link.receive()))
    print(f"\n{symbol_rate_hz:g} symbol/s: the worst of {len(errors_ns)} is {abs(errors_ns).max():.4f} ns")
    assert abs(errors_ns).max() < 0.2
