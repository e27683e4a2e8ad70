"""The catalogue's entries for the block coder and its codes."""

from taus_hdl import BuildOptions
from taus_hdl.telemetry.block_coder import BlockCoder
from taus_hdl.telemetry.frame_coder import FrameCoder
from taus_hdl.telemetry.reed_solomon import ReedSolomon
from taus_hdl.transmitter import Transmitter

from .bench import Bench

BLOCKS = (
    Bench("reed_solomon", "telemetry.reed_solomon", lambda _: ReedSolomon()),
    Bench("frame_coder", "telemetry.frame_coder", FrameCoder),
    Bench("block_coder", "telemetry.block_coder", BlockCoder, inner=("reed_solomon", "frame_coder")),
)
VARIANTS = (
    Bench("ldpc_block_coder", "telemetry.block_coder", BlockCoder, BuildOptions.only("ldpc")),
    Bench(
        "turbo_only",
        "transmit.frame_ahead",
        Transmitter,
        BuildOptions.only("turbo", "code_phase", max_frame_bytes=223),
    ),
    Bench("ldpc_only", "transmit.frame_ahead", Transmitter, BuildOptions.only("ldpc", "code_phase")),
)
