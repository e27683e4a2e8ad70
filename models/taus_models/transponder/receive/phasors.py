"""The table and the product with which a sample is turned back."""

import numba
import numpy as np

from ...core.design import DC_FRACTION_BITS, MIXER_ANGLE_BITS, MIXER_PEAK, MIXER_SHIFT
from ..fixed import jam

_ROWS = 1 << MIXER_ANGLE_BITS
_ANGLES = 2 * np.pi * np.arange(_ROWS) / _ROWS
_COS = np.round(MIXER_PEAK * np.cos(_ANGLES)).astype(np.int32)
_SIN = np.round(MIXER_PEAK * np.sin(_ANGLES)).astype(np.int32)
_SHIFT = MIXER_SHIFT + DC_FRACTION_BITS


@numba.njit(cache=True, inline="always")
def turn_back(i: int, q: int, angle: int) -> tuple[int, int]:
    """(i + jq)·exp(−2πj·angle/256)·127/256."""
    cos, sin = _COS[np.uint8(angle)], _SIN[np.uint8(angle)]
    return jam(i * cos + q * sin, _SHIFT), jam(q * cos - i * sin, _SHIFT)
