"""The transmitter with a block coder that works a frame ahead, behind a marker of 192 bits."""

from taus_models.core.stages import TM_MARKER

from ..kit import Dut, bench
from .backwards import MARKER, BackwardsModel
from .follow import follow


@bench(case=[("eta", 1, "none"), ("code-phase", 2, "none"), ("eta", 1, "concatenated")])
async def sends_what_the_model_does(dut: Dut, case: tuple[str, int, str]) -> None:
    measurement, defer_frames, coding = case
    downlink = {"defer_frames": defer_frames, "coding": coding}
    await follow(dut, downlink, measurement, BackwardsModel, 8 * (len(MARKER) - len(TM_MARKER)))
