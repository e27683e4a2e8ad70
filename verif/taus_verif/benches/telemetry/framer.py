"""The framer: its counts past 255, and frames that the next marker cuts off."""

import cocotb
from cocotb.simtime import get_sim_time

from taus_models.core.stages import CONTROL_FIELD, FRAMER
from taus_models.transponder.telemetry.framer import Framer

from ..kit import CLOCK_NS, Dut, bench, generator, idle, play, start
from ..stimulus import built, feed, packets, register_ports
from ..streams import expect_frame, take
from .frames import random_report, random_settings

_DATA_BYTES, _FRAMES, _WHOLE_EVERY = 7, 600, 23
#: From a marker until the payload buffer's field stands, and a clock more.
_REPORT_CLOCKS = 6


@bench()
async def frames_as_the_model_does(dut: Dut) -> None:
    rng = generator()
    configuration = random_settings(rng, _DATA_BYTES, crc=1, clcw=True)
    model = Framer(configuration)
    offers = [(0, packet) for packet in packets(rng, [_DATA_BYTES] * 300)]
    for offer in offers:
        model.payload.offer(*offer)
    settings = register_ports(FRAMER, configuration.registers)
    if built().commands:
        settings |= register_ports(CONTROL_FIELD, configuration.registers, "control_registers")
    await start(dut, **settings)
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
