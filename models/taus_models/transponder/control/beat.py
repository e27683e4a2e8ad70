"""Hears a second line beside the one that the carrier loop holds."""

from ...core.design import AMPLITUDE_SHIFT, BEAT_LEVEL_SHIFT, BEAT_MEMORY_SHIFT, BEAT_STEP, BEAT_THRESHOLD


class BeatDetector:
    """Phase modulation leaves the in-phase arm steady, and another line makes it swing.

    Noise does not correlate from block to block. A swing does, at a lag of one block or else of two.
    """

    def __init__(self) -> None:
        self.reset(0)

    def reset(self, amplitude: int) -> None:
        self._level = amplitude >> AMPLITUDE_SHIFT
        self._signs, self._sums = (0, 0), [0, 0]

    def hears(self, in_phase: int, floor: int) -> bool:
        """Take a block. A swing within ±`floor` counts as none."""
        swing = in_phase - self._level
        self._level += swing >> BEAT_LEVEL_SHIFT
        sign = (swing > floor) - (swing < -floor)
        self._sums = [
            total - (total >> BEAT_MEMORY_SHIFT) + BEAT_STEP * sign * earlier
            for total, earlier in zip(self._sums, self._signs, strict=True)
        ]
        self._signs = sign, self._signs[0]
        return max(map(abs, self._sums)) > BEAT_THRESHOLD
