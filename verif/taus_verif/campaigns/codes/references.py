"""Published frame error rates of ideal receivers, and a measured rate's distance from them."""

import numpy as np

from ..statistics import Measured

__all__ = ["CURVES", "loss_db"]

#: Frame error rate by Eb/N0 in dB, for a code and a frame's bytes, from aff3ct/error_rate_references.
#: The turbo decoder there is BCJR with 10 iterations, and the LDPC decoder has 100.
CURVES = {
    ("turbo-1/3", 223): {
        0.0: 0.75,
        0.1: 0.498,
        0.2: 0.267,
        0.3: 0.121,
        0.4: 0.0557,
        0.5: 0.016,
        0.6: 0.00388,
        0.7: 0.00062,
        0.8: 8.09e-05,
        0.9: 1.26e-05,
    },
    ("ldpc-1/2", 512): {
        0.7: 0.922,
        0.8: 0.738,
        0.9: 0.35,
        1.0: 0.0959,
        1.1: 0.0107,
        1.2: 0.000889,
        1.3: 3.58e-05,
    },
}


def loss_db(curve: dict[float, float], eb_n0_db: float, rate: Measured) -> Measured:
    """How much less Eb/N0 the curve needs for the frame error rate that was measured at `eb_n0_db`.

    A rate above the curve's first point gives an infinite loss, and one under its last point minus that.
    """
    assert rate.value is not None and rate.interval
    with np.errstate(divide="ignore"):
        depths = -np.log([rate.value, *rate.interval])
    needed_db = np.interp(depths, -np.log(list(curve.values())), list(curve), -np.inf, np.inf)
    value, low, high = (eb_n0_db - needed_db).tolist()
    return Measured(value, (low, high), rate.n)
