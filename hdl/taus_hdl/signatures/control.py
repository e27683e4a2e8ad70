"""Between the controller and the stages that it steers, once a block."""

from amaranth import signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from taus_models.core.command_design import STEP_BITS
from taus_models.core.design import BIN_SHIFT, CODE_STEP_BITS, DITHER_BITS, PHASE_BITS, SCAN_BITS
from taus_models.core.stages import CARRIER, RANGING
from taus_models.ranging.codes import COMPONENTS
from taus_models.ranging.field import LEVEL_BITS

#: Sums run on modulo 2³², and the controller takes differences: that saves clearing them.
SUM_BITS = 32
CarrierSums = data.StructLayout({"in_phase": SUM_BITS, "quadrature": SUM_BITS})
RangingSums = data.StructLayout({"clock": SUM_BITS, "timing": SUM_BITS})

#: The fold's bins: the memory (lane) of each of C2 to C6, and its turn in that memory (slot).
SLOTS = ((0, 0), (0, 1), (0, 2), (1, 0), (1, 1))
LANES = 2
SLOT_WORDS = 32
LANE_WORDS = 128
#: From `select` until the bin's value stands.
READ_CLOCKS = 3
#: A bin of the spectrum holds 64 frames at full scale.
PEAK_BITS = 28


class Blocks(wiring.Signature):
    """Where the input sample stands in its block. `done` lasts a clock, when every stage's sums stand.

    ended  bit n: a block's last sample came n samples ago
    place  the sample's number in its block, modulo 64
    """

    def __init__(self) -> None:
        super().__init__(
            {"ended": Out(CARRIER.latency + RANGING.latency), "place": Out(DITHER_BITS), "done": Out(1)}
        )


class BinPort(wiring.Signature):
    """Reads a bin of a frozen lane, and clears it.

    address  lane·LANE_WORDS + slot·SLOT_WORDS + the chip's place in its component
    values   for each lane, the bin's sum of soft chips over 256
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "address": Out(range(LANES * LANE_WORDS)),
                "select": Out(1),
                "clear": Out(1),
                "values": In(signed(SUM_BITS - BIN_SHIFT)).array(LANES),
            }
        )


class CarrierControl(wiring.Signature):
    """What the controller gives takes effect at the next block boundary.

    step             2⁻³² cycles a sample, modulo a cycle
    turnaround_step  the same, for the downlink's carrier
    learn_dc         the estimate of the DC offset follows the samples
    forget_dc        it is held at 0
    sums             of each arm, modulo 2³², to the end of the last whole block
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "step": Out(PHASE_BITS),
                "turnaround_step": Out(PHASE_BITS),
                "locked": Out(1),
                "learn_dc": Out(1),
                "forget_dc": Out(1),
                "sums": In(CarrierSums),
            }
        )


class SpectrumControl(wiring.Signature):
    """With `start` the spectrum begins afresh at the next block boundary.

    apart  with `start`: the peak is to be sought in the even bins, the middle one excepted
    peak   the largest sum of magnitudes, as of the last whole frame
    bin    its place, in 1/512 of the band from the middle
    """

    def __init__(self) -> None:
        super().__init__(
            {"start": Out(1), "apart": Out(1), "peak": In(PEAK_BITS), "bin": In(signed(SCAN_BITS))}
        )


class CommandControl(wiring.Signature):
    """The `step` takes effect at the next block boundary.

    step      of the command subcarrier, in 2⁻³² cycles a sample
    taken     the CLCW came to show another frame in the last whole block
    bit_lock  the demodulator's lock at that block's end
    """

    def __init__(self) -> None:
        super().__init__({"step": Out(STEP_BITS), "taken": In(1), "bit_lock": In(1)})


class RangingControl(wiring.Signature):
    """What the controller gives takes effect at the next block boundary.

    step    2⁻³² chips a sample, under half a chip
    slips   a bit for each of C1 to C6 that is to be held back by a chip
    frozen  a bit for each of the fold's lanes that is to stand still
    level   the uplink's, as the frames give it
    sums    the correlator's, modulo 2³², to the end of the last whole block
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "step": Out(CODE_STEP_BITS),
                "slips": Out(len(COMPONENTS)),
                "frozen": Out(LANES),
                "chip_locked": Out(1),
                "code_locked": Out(1),
                "level": Out(LEVEL_BITS),
                "sums": In(RangingSums),
                "bins": Out(BinPort()),
            }
        )
