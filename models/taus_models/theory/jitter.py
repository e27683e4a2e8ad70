"""Range jitter, as variances of the round-trip time in s². Densities are plain ratios, in hertz."""

from math import pi

from taus_models.core.receiver_settings import code_reference_energy
from taus_models.ranging.codes import SQUARE_FUNDAMENTAL, correlations

__all__ = ["bound_variance", "clock_variance", "dttl_variance", "paper_variance", "tracker_variance"]


def paper_variance(
    bandwidth_hz: float, pr_n0_hz: float, chip_rate_hz: float, correlation: float = 1.0, alpha: float = 1.0
) -> float:
    """Equation 5, for a square reference. The paper takes R1 (`correlation`) and α as 1."""
    return bandwidth_hz / (4 * (correlation * alpha * chip_rate_hz) ** 2 * pr_n0_hz)


def dttl_variance(bandwidth_hz: float, ptm_n0_hz: float, symbol_rate_hz: float, window: float = 1.0) -> float:
    """Equation 7: the station's timing of a marker."""
    return window * bandwidth_hz / (2 * ptm_n0_hz * symbol_rate_hz**2)


def bound_variance(bandwidth_hz: float, pr_n0_hz: float, chip_rate_hz: float) -> float:
    """The Cramér-Rao bound for half-sine chips."""
    return bandwidth_hz / (pr_n0_hz * (pi * chip_rate_hz) ** 2)


def clock_variance(bandwidth_hz: float, pr_n0_hz: float, chip_rate_hz: float, code: str, shape: str) -> float:
    """A loop whose reference is a sine at the range clock."""
    share = correlations(code)[0] ** 2 * (SQUARE_FUNDAMENTAL if shape == "square" else 1)
    return bound_variance(bandwidth_hz, pr_n0_hz * share, chip_rate_hz)


def tracker_variance(
    bandwidth_hz: float, pr_n0_hz: float, chip_rate_hz: float, code: str, shape: str
) -> float:
    """The transponder's loop, whose reference follows the whole regenerated code."""
    square = shape == "square"
    share = code_reference_energy(code, square) * (SQUARE_FUNDAMENTAL if square else 1)
    return bound_variance(bandwidth_hz, pr_n0_hz * share, chip_rate_hz)
