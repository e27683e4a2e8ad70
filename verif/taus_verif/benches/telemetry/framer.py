"""The framer: its counts past 255, frames that the next marker cuts off, and each kind of frame."""

import cocotb
from cocotb.simtime import get_sim_time

from taus_models.core.stages.transmit import FILL_FRAME
from taus_models.transponder.telemetry.framer import Framer

from ..kit import CLOCK_NS, Dut, bench, generator, idle, play, start
from ..stimulus import built, feed, packets
from ..streams import expect_frame, take
from .frame_kinds import follow, framer_ports
from .frames import random_report, random_settings

_DATA_BYTES, _FRAMES, _WHOLE_EVERY = 7, 600, 23
#: From a marker until the payload buffer's field stands, and a clock more.
_REPORT_CLOCKS = 6
#: The fields of `frame_format` that are set, the data field's least length, and the frames that are sent.
_KINDS = {
    "aos": (("aos", "long_idle"), 7, 30),
    "packets": (("measurement_packets", "long_idle"), 32, 90),
    "aos_packets": (("aos", "measurement_packets"), 45, 30),
    "external": (("external", "measurement_packets", "long_idle"), 20, 40),
}


@bench()
async def frames_as_the_model_does(dut: Dut) -> None:
    rng = generator()
    configuration = random_settings(rng, _DATA_BYTES, crc=1, clcw=True)
    model = Framer(configuration)
    offers = [(0, packet) for packet in packets(rng, [_DATA_BYTES] * 300)]
    for offer in offers:
        model.payload.offer(*offer)
    await start(dut, **framer_ports(configuration))
    begun_ns = get_sim_time("ns")
    cocotb.start_soon(feed(dut, offers))
    await idle(dut, 1)
    for frame in range(_FRAMES):
        field, report = random_report(rng, frame)
        clcws = rng.integers(1 << 32, size=2).tolist()
        wanted = model.frame(field, round((get_sim_time("ns") - begun_ns) / CLOCK_NS), clcws[0])
        strobes = {
            "timing_marker": [1, 0],
            "timing_restart": [0, 1, 0],
            "report_valid": [0] * _REPORT_CLOCKS + [1, 0],
        }
        await play(dut, strobes | report | ({"control_field_clcw": clcws} if built().commands else {}), [])
        if frame % _WHOLE_EVERY:
            await take(dut, "frames", ["payload_data"], int(rng.integers(3)))
            await idle(dut, int(rng.integers(8)))
        else:
            await expect_frame(dut, "frames", wanted, "random")


@bench(kind=_KINDS)
async def sends_each_kind_as_the_model_does(dut: Dut, kind: str) -> None:
    """What is not built is not sent, whatever the register says."""
    rng, (flags, least_bytes, frames) = generator(), _KINDS[kind]
    more_bytes, crc, clcw = rng.integers([8, 2, 2]).tolist()
    await follow(dut, random_settings(rng, least_bytes + more_bytes, crc, clcw, flags), frames)


@bench()
async def sends_the_longest_external_frame(dut: Dut) -> None:
    rng, data_bytes = generator(), FILL_FRAME.data_bytes(built().max_frame_bytes, crc=True)
    await follow(dut, random_settings(rng, data_bytes, crc=1, clcw=False, flags=["external"]), 4)
