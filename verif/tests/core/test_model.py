"""The golden model's integers against ideal maths, and its independence of chunk size."""

import math
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from taus_models.core.design import FIRST_EDGE
from taus_models.errors import InputError
from taus_models.ranging import codes
from taus_models.transponder import Transponder, fixed
from taus_models.transponder.measure.meters import measure_code_phase, measure_eta
from taus_models.transponder.receive.carrier import Carrier
from taus_models.transponder.receive.reference import Reference
from taus_models.transponder.signatures import Controls
from taus_models.transponder.transmit.bpsk import shape
from taus_models.transponder.transmit.symbol_timer import SymbolTimer

seeded = settings(derandomize=True, deadline=None)
words, halves = st.integers(-(2**31), 2**31 - 1), st.integers(-(2**15), 2**15 - 1)
code_steps = st.integers(2**32 // 256, 2**32 // 3)


@seeded
@given(words, halves, halves)
def test_products_are_rounded(value, coarse, fine):
    assert abs(fixed.multiply(value, fine) - Fraction(value * fine, 2**16)) <= 0.5
    assert (
        abs(fixed.multiply_wide(value, coarse, fine) - Fraction(value * (coarse * 2**16 + fine), 2**32))
        <= 0.5001
    )


@seeded
@given(words, st.integers(1, 2**31 - 1))
def test_quotients_are_within_one_and_saturate(value, divisor):
    assert abs(fixed.divide(value, divisor) - max(-32767, min(32767, Fraction(value * 2**15, divisor)))) <= 1


@seeded
@given(words, words)
def test_magnitude_is_within_seven_per_cent(i, q):
    assert fixed.magnitude(i, q) == pytest.approx(math.hypot(i, q), rel=0.07, abs=1)


@seeded
@given(st.integers(-(2**20), 2**20), st.integers(1, 10))
def test_jamming_leaves_no_offset(start, bits):
    values = range(start << bits + 1, start + 1 << bits + 1)
    assert sum(fixed.jam(value, bits) for value in values) * 2**bits == sum(values)


def test_the_mixer_is_a_rotation():
    samples = np.random.default_rng(1).integers(-2048, 2048, (5000, 2)).astype(np.int16)
    in_phase, quadrature = Carrier().process(samples, Controls(123_456_789))
    # Truncating the phase lags it by half a step of the table, which the carrier loop takes up.
    turns = np.arange(5000) * 123_456_789 / 2**32 - 1 / 512
    ideal = samples @ [1, 1j] * np.exp(-2j * np.pi * turns) * 127 / 16
    assert np.all(abs(in_phase + 1j * quadrature - ideal) <= abs(ideal) * (np.pi / 256 + 0.71 / 127) + 1.5)


def test_dither_interpolates_the_reference():
    reference = Reference("T4B", square=False)
    for fraction in np.linspace(0.01, 0.99, 201):
        slope, weight = reference.process(
            np.full(64, fraction * 2**32, np.uint32), np.zeros(64, np.int32), False, 0
        )
        assert slope.mean() == pytest.approx(1023 * math.cos(math.pi * fraction), abs=0.7)
        assert weight.mean() == pytest.approx(63 * math.sin(math.pi * fraction), abs=0.55)


@seeded
@given(st.integers(4 << 32, 100_000 << 32), st.integers(1, 2**40), code_steps, st.floats(0, 0.9999))
def test_eta_is_the_time_to_the_marker(period, sample, step, inside):
    timer, phase = SymbolTimer(period, 8952), int(inside * step)
    frame, eta = measure_eta(timer, sample + 2, phase, step)
    marker = FIRST_EDGE + Fraction(frame * 8952 * period, 2**32) + Fraction(1, 2)
    ideal = marker - (sample + 2 - Fraction(phase, step))
    assert 0 <= eta < 8952 << 24
    assert abs(Fraction(eta * period, 2**56) - ideal) < 3e-4 + period / 2**56


@seeded
@given(
    st.integers(0, codes.PERIOD_CHIPS - 1), st.integers(0, 2**32 - 1), code_steps, st.integers(0, 2**32 - 1)
)
def test_the_code_phase_is_that_at_the_edge(position, phase, step, inside):
    value = measure_code_phase(position, phase, step, inside) / 2**20
    ideal = position + (phase + (inside / 2**32 + 0.5) * step) / 2**32
    assert 0 <= value < codes.PERIOD_CHIPS
    assert abs((value - ideal + 1) % codes.PERIOD_CHIPS - 1) < 3e-5


@seeded
@given(st.integers(0, 2**32 - 1))
def test_an_edge_stands_where_the_timer_says(inside):
    out = np.zeros(8, np.int16)
    shape(np.array([0, 1], np.uint8), (3 << 32) + inside, 100 << 32, out)
    assert (8 - out.sum() / 2047) / 2 == pytest.approx(3 + inside / 2**32, abs=1 / 2000)


@settings(seeded, max_examples=6)
@given(
    st.lists(st.sampled_from([0, 1, 5, 2047, 2048, 70_001, 400_000]), min_size=5, max_size=40), st.booleans()
)
def test_chunk_size_changes_nothing(setup, sizes, code_phase):
    keys = {"downlink.mode": "regenerative", "transponder.coherent": True, "downlink.coding": "concatenated"}
    made = setup(keys | {"transponder.measurement": "code-phase" if code_phase else "eta"})
    samples = made.uplink.read(2_500_000)
    whole, pieces = Transponder(made.configuration).process(samples), Transponder(made.configuration)
    traces = [pieces.process(part) for part in np.split(samples, np.cumsum(sizes))]
    assert whole.status[-1] & 7 == 7
    for name, values in vars(whole).items():
        assert np.array_equal(values, np.concatenate([vars(trace)[name] for trace in traces])), name


@pytest.mark.parametrize("samples", [np.zeros(4, np.int16), np.zeros((4, 2)), np.full((4, 2), 2048)])
def test_samples_that_the_core_cannot_take_are_refused(setup, samples):
    with pytest.raises(InputError, match="samples"):
        Transponder(setup().configuration).process(samples)


def test_the_model_does_not_load_the_gateware():
    check = "import sys, taus_models.link; assert not {'amaranth', 'taus_hdl'} & set(sys.modules)"
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0
