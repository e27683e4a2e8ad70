"""What the receive stages know at each sample, for whoever measures or echoes it."""

from amaranth import Cat, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import Out

from taus_models.core.design import CODE_STEP_BITS, PHASE_BITS
from taus_models.ranging.field import LEVEL_BITS

#: How C2 to C6 vote in T4B and T2B.
VOTE_SIGNS = (1, -1, -1, 1, -1)

Locks = data.StructLayout({"carrier": 1, "chip": 1, "code": 1})
#: Bits are 1 for +1. `clock` is C1.
Chips = data.StructLayout({"previous": 1, "current": 1, "next": 1, "clock": 1})


class CarrierTracking(wiring.Signature):
    """The carrier NCO.

    step             2⁻³² cycles a sample, modulo a cycle
    turnaround_step  the same, for the downlink's carrier
    """

    def __init__(self) -> None:
        super().__init__({"locked": Out(1), "step": Out(PHASE_BITS), "turnaround_step": Out(PHASE_BITS)})


class CodeTracking(wiring.Signature):
    """The code NCO. `start` marks a chip's first sample, and `epoch` that of chip 0, if the code is `locked`.

    step   2⁻³² chips from this sample to the next, under half a chip
    phase  2⁻³² chips since the chip began
    level  the uplink's, as the frames give it
    chips  a sample after `phase`; `next` is right only from a chip's second sample
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "chip_locked": Out(1),
                "locked": Out(1),
                "step": Out(CODE_STEP_BITS),
                "phase": Out(PHASE_BITS),
                "start": Out(1),
                "epoch": Out(1),
                "level": Out(LEVEL_BITS),
                "chips": Out(Chips, init={"clock": 1}),
            }
        )


def locks(carrier: wiring.PureInterface, code: wiring.PureInterface) -> Value:
    """The three locks, as `Locks` has them."""
    return Cat(carrier.locked, code.chip_locked, code.locked)
