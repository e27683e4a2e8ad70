"""What is built into a board's logic."""

from dataclasses import dataclass

from ..core.options import BuildOptions

__all__ = ["BAUD", "Image"]

BAUD = 1_000_000


@dataclass(frozen=True)
class Image:
    """A converter has `channels`: 1 carries a real IF, and 2 carry either that or I and Q."""

    options: BuildOptions
    clock_hz: int
    sample_rate_hz: int
    selftest: bool
    adc_bits: int
    dac_bits: int
    channels: int
    baud: int = BAUD
