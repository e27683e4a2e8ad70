"""The decisions of one block: carrier, then chips, then code."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ...core.configure import Configuration
from ...core.design import (
    AIDING_FRACTION_BITS,
    LEAST_CLOCK,
    LEVEL_PRODUCT_SHIFT,
    PHASE_BITS,
    STEP_FRACTION_BITS,
)
from ..fixed import QUOTIENT_PEAK, magnitude, multiply, multiply_wide, wrap
from ..signatures import Controls, Sums
from .carrier_search import CarrierSearch
from .code_search import CodeSearch
from .loop import Loop

_AIDING_SHIFT = PHASE_BITS + STEP_FRACTION_BITS - AIDING_FRACTION_BITS


class Controller:
    def __init__(self, configuration: Configuration, drain: Callable[[int], NDArray[np.int64]]) -> None:
        self._scale = configuration["block_scale"]
        self._centre = configuration["carrier_centre"]
        self._code_rate = configuration["code_rate"]
        self._code_rate_fraction = configuration["code_rate_fraction"]
        self._aiding = configuration["aiding.coarse"], configuration["aiding.fine"]
        self._turn_whole = configuration["turnaround_whole"]
        self._turn = configuration["turnaround_fraction.coarse"], configuration["turnaround_fraction.fine"]
        self._skew = configuration["chip_skew"]
        self._code_gains = configuration["code_kp"], configuration["code_ki"]
        self._search = CarrierSearch(configuration)
        self._carrier = Loop(configuration, "carrier")
        self._chip = Loop(configuration, "chip")
        self._code = CodeSearch(configuration, drain)
        self._fresh = self._searching = self._sensing = True
        self._offset = self._carrier_losses = self._chip_losses = 0

    @property
    def readings(self) -> dict[str, int]:
        """The registers that the controller fills."""
        return {
            "carrier_offset": self._offset,
            "carrier_level": self._carrier.amplitude,
            "ranging_noise": self._chip.noise,
            "carrier_losses": self._carrier_losses,
            "chip_losses": self._chip_losses,
            "code_losses": self._code.losses,
        }

    def step(self, sums: Sums) -> Controls:
        carrier_i, carrier_q, clock, timing = [multiply(total, self._scale) for total in sums]
        if self._carrier.locked:
            self._chip.detect(clock, timing)
        slips = self._step_chips(busy=self._step_carrier(carrier_i, carrier_q))
        aid = multiply_wide(self._offset, *self._aiding) << _AIDING_SHIFT
        code_step = self._code_rate + self._chip.filter(aid + self._code_rate_fraction)
        if self._chip.locked:
            slips |= self._code.step(self._chip.amplitude, self._chip.noise)
            self._chip.gains = self._code_gains if self._code.locked else self._chip.lock_gains
        else:
            self._code.reset()
        carrier_step = wrap(self._centre + self._offset)
        turnaround = 0
        if self._carrier.locked:
            turnaround = wrap(carrier_step * self._turn_whole + multiply_wide(carrier_step, *self._turn))
        locks = self._carrier.locked, self._chip.locked, self._code.locked
        return Controls(carrier_step, code_step, turnaround, slips, self._code.frozen, *locks)

    def _step_carrier(self, i: int, q: int) -> bool:
        """Whether a window closed. The gateware has time for one a block, so the chips' then waits."""
        loop, search = self._carrier, self._search
        retry, closed = self._fresh, False
        if self._fresh:
            self._fresh = False
        elif self._searching:
            accepted = search.step(i, q)
            retry = accepted is False
            if accepted:
                loop.open(search.amplitude, search.found)
                loop.pull_in()
                self._searching = False
        else:
            loop.detect(i, q)
            if closed := loop.window_full:
                loop.close_window()
                if loop.judge() and loop.locked:
                    search.anchor = loop.rate
                retry = loop.lost
        if retry:
            if loop.locked:
                self._carrier_losses += 1
                search.rewind()
            loop.locked, self._searching = False, True
            search.attempt()
        self._offset = search.trial if self._searching else loop.filter()
        return closed

    def _step_chips(self, busy: bool) -> int:
        """1 if the range clock is to slip a chip."""
        loop = self._chip
        restart, slip = not self._carrier.locked, 0
        if loop.window_full and not busy:
            loop.close_window()
            if self._sensing:
                restart, slip = not self._sense(), int(loop.level < 0)
            else:
                skewed = loop.locked and abs(loop.skew) > loop.limit + (loop.limit >> 1) + self._skew
                loop.judge()
                restart = skewed or loop.lost
                self._chip_losses += restart and loop.locked
        if restart:
            loop.open(self._carrier.amplitude, 0)
            self._sensing = True
        return slip

    def _sense(self) -> bool:
        """With the loop open, measure the range clock against the carrier. Close the loop if it is there."""
        loop = self._chip
        found = min(magnitude(loop.level, loop.skew), QUOTIENT_PEAK)
        if found <= max(loop.limit, LEAST_CLOCK):
            return False
        loop.amplitude = multiply(loop.amplitude, found) + 1 << LEVEL_PRODUCT_SHIFT
        loop.pull_in()
        self._sensing = False
        return True
