"""Watches the locked chip loop's mean timing error, which a jump or a tone on the range clock raises."""

from ...core.configure import Configuration
from .loop import Loop


class SkewDetector:
    """Page's cumulative sum of what each window's error has over 2 σ and `chip_skew`. It may reach 4 σ."""

    def __init__(self, configuration: Configuration) -> None:
        self._allowed, self._sums = configuration["chip_skew"], configuration["strategy.sum_skew"]
        self._doubt = 0

    def judge(self, loop: Loop) -> bool:
        """Whether the window that `loop` has closed ends its lock."""
        doubt = self._doubt + abs(loop.skew) - (loop.limit >> 1) - self._allowed if loop.locked else 0
        self._doubt = max(doubt, 0) if self._sums else 0
        return doubt > loop.limit
