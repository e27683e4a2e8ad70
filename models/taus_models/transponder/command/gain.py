"""The demodulator's gain control."""

from ...core.command_design import HALF_BITS, HEADROOM_BITS, QUIET_BITS

_FULL = 1 << HALF_BITS - 1
_QUIET = _FULL >> HEADROOM_BITS


class GainControl:
    """Follows the peaks in steps of 6 dB. No loop's gain depends on it."""

    def __init__(self) -> None:
        self._shift = self._quiet = 0

    def scale(self, i: int, q: int) -> tuple[int, int]:
        i, q = i >> self._shift, q >> self._shift
        peak = max(i, ~i, q, ~q)
        self._quiet = self._quiet + 1 if peak < _QUIET else 0
        if self._quiet == 1 << QUIET_BITS:
            self._shift, self._quiet = max(self._shift - 1, 0), 0
        if peak < _FULL:
            return i, q
        self._shift += 1
        return min(max(i, -_FULL), _FULL - 1), min(max(q, -_FULL), _FULL - 1)
