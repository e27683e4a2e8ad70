"""The transmitter with the turbo or the LDPC codes, which work a frame ahead behind their own markers."""

from taus_models.core.code_settings import built_codes
from taus_models.core.stages.codes import CODE_NUMBERS

from ..kit import Dut, bench, generator
from ..stimulus import built
from .follow import follow

_FRAMES = 5


@bench(case=[(0, "eta", 0), (-1, "code-phase", 2)])
async def sends_what_the_model_does(dut: Dut, case: tuple[int, str, int]) -> None:
    """The first and the last code that are built, at the fastest symbol rate."""
    which, measurement, defer_frames = case
    number, code = list(built_codes(built()).items())[which]
    downlink = {
        "coding": CODE_NUMBERS[number],
        "frame_bytes": code.frame_bytes[0],
        "defer_frames": defer_frames,
        "symbol_rate_hz": 2e6,
        "randomizer": generator().choice(["long", "short", "none"]).item(),
    }
    await follow(dut, downlink, measurement, frames=_FRAMES)
