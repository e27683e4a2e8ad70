"""The decisions of one block: carrier, then chips, then code."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ...core import command_design
from ...core.configure import Configuration
from ...core.design import AIDING_FRACTION_BITS, PHASE_BITS, STEP_FRACTION_BITS
from ..fixed import multiply, multiply_wide, wrap
from ..signatures import NO_COMMANDS, Commanding, Controls, Sums
from .carrier_loop import CarrierLoop
from .carrier_search import CarrierSearch
from .clock_search import ClockSearch
from .code_search import CodeSearch
from .level import Level
from .lookout import Lookout
from .loop import Loop
from .notch import Notch
from .skew import SkewDetector

_AIDING_SHIFT = PHASE_BITS + STEP_FRACTION_BITS - AIDING_FRACTION_BITS


class Controller:
    def __init__(
        self,
        configuration: Configuration,
        drain: Callable[[int], NDArray[np.int64]],
        peak: Callable[[], tuple[int, int]],
    ) -> None:
        self._scale = configuration["block_scale"]
        self._centre, self._tuning = configuration["carrier_centre"], configuration["carrier_tuning"]
        self._code_rate = configuration["code_rate"]
        self._code_rate_fraction = configuration["code_rate_fraction"]
        self._aiding = configuration["aiding.coarse"], configuration["aiding.fine"]
        self._turn_whole = configuration["turnaround_whole"]
        self._turn = configuration["turnaround_fraction.coarse"], configuration["turnaround_fraction.fine"]
        self._commands = configuration.options.commands
        self._subcarrier, self._command_aiding = configuration["subcarrier"], configuration["command_aiding"]
        self._skew = SkewDetector(configuration)
        self._code_gains = configuration["code_kp"], configuration["code_ki"]
        self._search = CarrierSearch(configuration, peak)
        self._carrier = CarrierLoop(configuration)
        self._notch = Notch(configuration["block_last"] + 1)
        self._lookout = Lookout(configuration, self._carrier, self._search)
        self._chip = Loop(configuration, "chip", settles=True)
        self._clock = ClockSearch(configuration, self._chip)
        self._level = Level(configuration, self._chip)
        self._code = CodeSearch(configuration, drain)
        self._fresh = self._searching = True
        self._forget_dc = False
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

    def step(self, sums: Sums, commanding: Commanding = NO_COMMANDS) -> Controls:
        carrier_i, carrier_q, clock, timing = [multiply(total, self._scale) for total in sums]
        if self._carrier.locked:
            self._chip.detect(clock, timing)
            self._level.detect(carrier_i)
        slips = self._step_chips(busy=self._step_carrier(carrier_i, carrier_q))
        aid = multiply_wide(self._offset, *self._aiding) << _AIDING_SHIFT
        code_step = self._code_rate + self._chip.filter(aid + self._code_rate_fraction)
        if self._chip.locked:
            slips |= self._code.step(self._chip.amplitude, self._chip.noise)
            self._chip.gains = self._code_gains if self._code.locked else self._chip.lock_gains
        else:
            self._code.reset()
            self._level.forget()
        self._level.publish()
        self._lookout.smooth()
        if self._code.locked:
            self._lookout.prove()
        if self._code.locked or not self._carrier.locked:
            self._lookout.rest()
        elif self._chip.locked:
            self._lookout.await_code(self._code.gave_up)
        else:
            self._lookout.watch(carrier_i, self._clock, commanding.bit_lock)
        if commanding.taken and self._carrier.locked:
            self._lookout.take_command()
        carrier_step = wrap(self._centre + self._offset)
        doppler = wrap(carrier_step - self._tuning) if self._carrier.locked else 0
        scan = self._search.starts_scan and self._searching
        return Controls(
            carrier_step,
            code_step,
            wrap(doppler * self._turn_whole + multiply_wide(doppler, *self._turn)),
            slips,
            self._code.frozen,
            self._carrier.locked,
            self._chip.locked,
            self._code.locked,
            self._lookout.learns_dc,
            self._forget_dc,
            scan,
            scan and self._search.avoiding,
            self._level.code,
            self._command_step(carrier_step) if self._commands else 0,
        )

    def _command_step(self, carrier_step: int) -> int:
        """The subcarrier has the carrier's Doppler, in proportion."""
        aid = multiply(wrap(carrier_step - self._tuning), self._command_aiding)
        step = self._subcarrier + (aid >> command_design.AIDING_FRACTION_BITS - 16)
        return step % (1 << command_design.STEP_BITS)

    def _step_carrier(self, i: int, q: int) -> bool:
        """Whether a window closed. The gateware has time for one a block, so the chips' then waits."""
        loop, search = self._carrier, self._search
        retry, closed, self._forget_dc = self._fresh, False, False
        if self._fresh:
            self._fresh = False
        elif self._searching:
            if search.wakes(i):
                self._lookout.begin_round()
                accepted: bool | None = False
            else:
                accepted = search.step(i, q)
            retry = accepted is False
            if accepted:
                loop.start(search.amplitude, search.found, search.weak, search.avoiding)
                self._searching = False
        else:
            loop.detect(i, self._notch.filter(q, search.spur - loop.rate if search.avoiding else 0))
            if closed := loop.window_full:
                loop.close_window()
                if loop.judge() and loop.locked:
                    search.anchor = loop.rate
                retry = loop.lost
        if retry or self._lookout.leaving:
            self._search_again()
        self._offset = search.trial if self._searching else loop.steer()
        return closed

    def _search_again(self) -> None:
        pause = 0
        if self._carrier.locked:
            self._carrier_losses += 1
            self._search.rewind()
            self._search.await_return(0 if self._lookout.leaving else self._carrier.amplitude)
            pause = self._lookout.unlock()
        self._forget_dc = self._lookout.count_attempt()
        self._carrier.locked, self._searching = False, True
        self._search.attempt(pause)

    def _step_chips(self, busy: bool) -> int:
        """1 if the range clock is to slip a chip."""
        loop, search = self._chip, self._clock
        restart, slip = False, 0
        if loop.window_full and not busy:
            self._level.close_window()
            loop.close_window()
            if search.sensing:
                restart, slip = not search.sense(), int(loop.level < 0)
            elif not search.underrated():
                skewed = self._skew.judge(loop)
                if loop.judge() and loop.locked and not skewed:
                    search.remember()
                    self._level.take_window()
                restart = skewed or loop.lost
                self._chip_losses += restart and loop.locked
        elif self._level.due and not busy:
            self._level.measure()
        if restart or not self._carrier.locked:
            search.restart(self._carrier.amplitude, afresh=loop.locked or not self._carrier.locked)
        return slip
