"""A cubic through the times of neighbouring slices, by weighted least squares."""

from math import sqrt
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

TERMS = 4
#: The columns of a table of slices: a symbol, its time less a steady clock's, 1 / that time's variance, the
#: edges' slope over a sharp edge's, and the symbols to each side that the bandwidth called for then.
SYMBOL, TIME, WEIGHT, SLOPE, HALF_SPAN = range(5)

_Values = NDArray[np.float64]


class Fit(NamedTuple):
    """In powers of (symbol − centre) / scale. `scatter` is the residuals' variance over that expected.

    `step` is the size of the likeliest step among the slices, and `step_sigmas` how far it stands out.
    """

    centre: float
    scale: float
    terms: _Values
    covariance: _Values
    scatter: float
    step: float
    step_sigmas: float

    def at(self, symbol: float) -> float:
        x = (symbol - self.centre) / self.scale
        a, b, c, d = self.terms.tolist()
        return float(a + x * (b + x * (c + x * d)))

    def variance_at(self, symbol: float) -> float:
        """As the slices' weights have it."""
        powers = ((symbol - self.centre) / self.scale) ** np.arange(TERMS)
        return float(powers @ self.covariance @ powers)


@njit(cache=True, nogil=True)
def fit(slices: _Values, centre: float, scale: float) -> Fit:
    """It takes more than TERMS + 1 slices."""
    count, origin = len(slices), slices[0, TIME]
    roots = np.sqrt(slices[:, WEIGHT])
    design = np.empty((count, TERMS))
    for term in range(TERMS):
        design[:, term] = roots * ((slices[:, SYMBOL] - centre) / scale) ** term
    basis, triangle = np.linalg.qr(design)
    basis, inverse = np.ascontiguousarray(basis), np.ascontiguousarray(np.linalg.inv(triangle))
    values = roots * (slices[:, TIME] - origin)
    parts = values @ basis
    residuals = values - basis @ parts
    squares = residuals @ residuals

    gain = step = along = size = 0.0
    explained = np.zeros(TERMS)
    for index in range(count - 1):
        along += roots[index] * residuals[index]
        size += slices[index, WEIGHT]
        explained += roots[index] * basis[index]
        left = size - (explained**2).sum()
        if left > 1e-9 * size and along**2 / left > gain:
            gain, step = along**2 / left, -along / left
    sigmas = sqrt(gain * (count - TERMS - 1) / max(squares - gain, 1e-12 * gain)) if gain else 0.0

    terms = inverse @ parts
    terms[0] += origin
    return Fit(centre, scale, terms, inverse @ inverse.T, squares / (count - TERMS), step, sigmas)
