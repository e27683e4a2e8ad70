"""The delay that the downlink's filters give the conventional mode's code, worked out from their design.

The filters delay each of the code's frequencies differently. The PN receiver settles where its reference,
half a cosine across each edge, balances them.
"""

from cmath import phase
from functools import cache
from math import pi, tau

import numpy as np
from scipy import fft
from scipy.optimize import brentq

from ...ranging.codes import chips
from ...theory.filters import group_delay, pair_response

#: The spectrum is taken in this many lines to a chip rate, and over this many chip rates.
_LINES, _REACH = 4096, 3


@cache
def code_delay_chips(code: str, shape: str, bandwidth: float) -> float:
    """`bandwidth` is in cycles a chip."""
    period = chips(code)
    runs = period[: len(period) // _LINES * _LINES].reshape(-1, _LINES)
    power = np.tile(np.mean(abs(fft.fft(runs.astype(float))) ** 2, axis=0), _REACH)
    frequencies = np.arange(len(power)) / _LINES
    half_cosine = np.sinc(frequencies - 0.5) + np.sinc(frequencies + 0.5)
    chip = half_cosine if shape == "sine" else np.sinc(frequencies)
    pulls = power * np.sin(pi * frequencies) * half_cosine * chip * pair_response(frequencies, bandwidth)

    # The range clock holds most of the power, so the answer is near its phase delay.
    near = group_delay(0.25, bandwidth)
    near -= phase(complex(pair_response(0.5, bandwidth)) * np.exp(1j * pi * near)) / pi
    return float(
        brentq(lambda delay: (pulls @ np.exp(1j * tau * frequencies * delay)).imag, near - 0.5, near + 0.5)
    )
