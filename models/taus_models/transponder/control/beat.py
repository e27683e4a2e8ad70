"""Hears a second line beside the one that the carrier loop holds."""

from ...core.design import (
    AMPLITUDE_SHIFT,
    BEAT_LEVEL_SHIFT,
    BEAT_MEMORY_SHIFT,
    BEAT_MOST_LEAD,
    BEAT_STEP,
    BEAT_THRESHOLD,
)


class BeatDetector:
    """Phase modulation leaves the in-phase arm steady, and another line makes it swing.

    Noise does not correlate from block to block. A swing does, at a lag of one block or else of two.
    The level also steps when a subcarrier comes or goes. That swings to one side only, so with `skip_steps`
    just the start of each swing counts.
    """

    def __init__(self, skip_steps: bool) -> None:
        self._skip_steps = skip_steps
        self.reset(0)

    def reset(self, amplitude: int) -> None:
        self._level = amplitude >> AMPLITUDE_SHIFT
        self._signs, self._sums = (0, 0), [0, 0]
        self._lead = 0

    def hears(self, in_phase: int, floor: int) -> bool:
        """Take a block. A swing within ±`floor` counts as none."""
        swing = in_phase - self._level
        self._level += swing >> BEAT_LEVEL_SHIFT
        sign = (swing > floor) - (swing < -floor)
        if abs(lead := self._lead + sign) <= BEAT_MOST_LEAD:
            self._lead = lead
        elif self._skip_steps:
            sign = 0
        self._sums = [
            total - (total >> BEAT_MEMORY_SHIFT) + BEAT_STEP * sign * earlier
            for total, earlier in zip(self._sums, self._signs, strict=True)
        ]
        self._signs = sign, self._signs[0]
        return max(map(abs, self._sums)) > BEAT_THRESHOLD
