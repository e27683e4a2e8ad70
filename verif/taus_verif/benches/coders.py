"""The catalogue's entries for the block coder and its codes."""

from taus_hdl import BuildOptions
from taus_hdl.telemetry.block_coder import BlockCoder
from taus_hdl.telemetry.reed_solomon import ReedSolomon
from taus_hdl.transmitter import Transmitter

from .bench import Bench
from .telemetry.block_coder import LONG_MARKER
from .transmit.backwards import Backwards

BLOCKS = (
    Bench("reed_solomon", "telemetry.reed_solomon", lambda _: ReedSolomon()),
    Bench("block_coder", "telemetry.block_coder", BlockCoder, inner=("reed_solomon",)),
)
VARIANTS = (
    Bench(
        "long_marker",
        "telemetry.block_coder",
        lambda options: BlockCoder(options, LONG_MARKER),
        BuildOptions.only(),
    ),
    Bench("frame_ahead", "transmit.frame_ahead", lambda options: Transmitter(options, Backwards)),
)
