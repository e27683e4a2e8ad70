"""The first stage: all that is done to the samples before the carrier is taken out."""

from ..engine import Samples, check_samples


def front_end(samples: Samples) -> Samples:
    """Passes on, as they are, the samples that fit the core's input."""
    return check_samples(samples)
