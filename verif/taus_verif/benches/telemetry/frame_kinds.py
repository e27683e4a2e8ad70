"""Holds the framer to the model over a run of whole frames, of any kind that is built."""

from collections import defaultdict
from dataclasses import replace

import cocotb
import numpy as np

from taus_hdl.telemetry.measurements import PacketMaker
from taus_models.core.configure import Configuration
from taus_models.core.stages import CONTROL_FIELD, FRAMER, MEASURE
from taus_models.core.stages.frames import PACKET_AGE, WAITING_PACKETS
from taus_models.core.stages.transmit import AOS_FRAME, FILL_FRAME
from taus_models.ranging.field import RangingField
from taus_models.ranging.packet import PACKET_BYTES
from taus_models.transponder.telemetry.framer import Framer

from ..kit import Dut, expect, generator, held, play, start, strobes
from ..stimulus import LOCKS, built, feed, packets, register_ports
from .frames import random_report
from .payload import bad_frames

Offers = list[tuple[int, bytes]]


def framer_ports(configuration: Configuration) -> dict[str, int]:
    ports = register_ports(FRAMER, configuration.registers)
    if built().commands:
        ports |= register_ports(CONTROL_FIELD, configuration.registers, "control_registers")
    return ports


def _report(
    rng: np.random.Generator, frame: int, before: RangingField
) -> tuple[RangingField, dict[str, int]]:
    """Most measurements have a packet's age, and the locks often stay as they were. Frame 1 has one."""
    field, ports = random_report(rng, frame)
    while frame == 1 and not field.kind:
        field, ports = random_report(rng, frame)
    if field.kind and (frame == 1 or rng.random() < 0.8):
        field, ports["report_measurement_age"] = replace(field, age=PACKET_AGE), PACKET_AGE
    if rng.random() < 0.7:
        locks = {f"{name}_lock": getattr(before, f"{name}_lock") for name in LOCKS}
        field = replace(field, **locks)
        ports |= {f"report_locks_{name}": locks[f"{name}_lock"] for name in LOCKS}
    return field, ports


def _payload(rng: np.random.Generator, markers: list[int], data_bytes: int) -> Offers:
    """Packets at any time. One stalls after its start, for long enough to overfill the queue."""
    count = len(markers) // 3 + 1
    stream = packets(rng, rng.integers(7, 7 + 2 * data_bytes, count))
    stalled = len(markers) // 4
    resumed = min(stalled + 3 * WAITING_PACKETS, len(markers) - 1)
    early = np.sort(rng.integers(markers[stalled], size=count // 2)).tolist()
    late = np.sort(rng.integers(markers[resumed], markers[-1] + 1, count - count // 2)).tolist()
    offers = list(zip(early + late, stream, strict=True))
    row, packet = offers[len(early)]
    cut = int(rng.integers(1, len(packet)))
    offers[len(early) : len(early) + 1] = [(markers[stalled], packet[:cut]), (row, packet[cut:])]
    return offers


def _external(rng: np.random.Generator, markers: list[int], frame_bytes: int) -> Offers:
    """Frames at any time, among them some that are short, and some long by a byte or by whole frames."""
    wrong = (1, frame_bytes - 1, frame_bytes + 1, 2 * frame_bytes)
    sizes = [frame_bytes] * (len(markers) // 2) + list(wrong[: len(markers) // 8])
    rows = np.sort(rng.integers(markers[len(markers) // 2], size=len(sizes))).tolist()
    return [(row, rng.bytes(size)) for row, size in zip(rows, rng.permutation(sizes).tolist(), strict=True)]


async def follow(dut: Dut, configuration: Configuration, frames: int) -> None:
    rng, model, data_bytes = generator(), Framer(configuration), configuration["data_bytes"]
    is_external = built().external_frames and configuration["frame_format.external"]
    frame_bytes = data_bytes + FILL_FRAME.overhead(bool(configuration["frame_format.crc"]))
    shortest = MEASURE.latency + FRAMER.latency * (data_bytes + AOS_FRAME.overhead(True, True) + 2)
    *markers, clocks = np.cumsum(rng.integers(shortest, shortest + 16, frames + 1)).tolist()
    reports = np.array(markers) + MEASURE.latency
    payload = _payload(rng, markers, data_bytes)
    external = _external(rng, markers, frame_bytes) if is_external else []
    for offer in payload:
        model.payload.offer(*offer)
    for offer in external:
        model.external.offer(*offer)

    sent, ports, field = [], defaultdict(list), RangingField()
    byte_rows: list[int] = []
    packet_rows: list[int] = []
    wanted_packets = b""
    for frame, (marker, report) in enumerate(zip(markers, reports.tolist(), strict=True)):
        (field, told), clcw = _report(rng, frame, field), int(rng.integers(1 << 32))
        for name, value in (told | ({"control_field_clcw": clcw} if built().commands else {})).items():
            ports[name].append(value)
        sent.append(model.frame(field, marker, clcw))
        byte_rows += range(
            report + FRAMER.latency, report + FRAMER.latency * len(sent[-1]) + 1, FRAMER.latency
        )
        end = report + PacketMaker.latency + 1
        for packet in model.measurements.packets(end):
            wanted_packets += packet
            packet_rows += range(end - PACKET_BYTES, end)

    inputs = {name: held(markers, clocks, values) for name, values in ports.items()}
    inputs |= {"timing_marker": strobes(markers, clocks), "report_valid": strobes(reports, clocks)}
    inputs["timing_restart"] = np.roll(inputs["timing_marker"], 1)
    await start(dut, frames_ready=1, **framer_ports(configuration))
    cocotb.start_soon(feed(dut, payload))
    if is_external:
        source = cocotb.start_soon(feed(dut, external, "external"))
        outputs = [
            "measurements_valid",
            "measurements_data",
            "measurements_last",
            "external_registers_bad_frame",
        ]
        beside = cocotb.start_soon(play(dut, {}, outputs, clocks))
    got = await play(
        dut, inputs, ["frames_valid", "frames_payload_data", "frames_payload_last"], at=byte_rows
    )
    assert got["frames_valid"].all()
    expect("frames", got["frames_payload_data"], list(b"".join(sent)))
    expect("last", np.flatnonzero(got["frames_payload_last"]) + 1, np.cumsum([len(each) for each in sent]))
    if is_external:
        got, ends = await beside, packet_rows[PACKET_BYTES - 1 :: PACKET_BYTES]
        expect("packets' rows", np.flatnonzero(got["measurements_valid"]), packet_rows)
        expect("packets", got["measurements_data"][packet_rows], list(wanted_packets))
        expect("ends", np.flatnonzero(got["measurements_last"] & got["measurements_valid"]), ends)
        assert source.done()
        assert got["external_registers_bad_frame"].sum() == bad_frames(external, frame_bytes)
