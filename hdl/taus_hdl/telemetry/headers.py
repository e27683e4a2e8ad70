"""The bytes that stand before a frame's data field, for each kind of frame."""

from typing import Any

from amaranth import Array, Cat, Const, Module, Mux, Value

from taus_models.core import design
from taus_models.ranging.field import AOS_VERSION, HEADER_ID, VERSION, Kind
from taus_models.ranging.packet import FILL_START
from taus_models.scenario.framing import IDLE_CHANNELS

from ..pipeline import staged

AOS_COUNT_BITS = 24
#: The pointer of an AOS bitstream unit in which all bits are data.
_ALL_BITSTREAM = 0x3FFF
#: One of many bytes is chosen in two steps, for speed: a row of this many bits' worth, then one of them.
_ROW_BITS = 2


def big_endian(value: Value) -> list[Value]:
    return [value.word_select(n, 8) for n in reversed(range(len(value) // 8))]


def choose_row(m: Module, octets: list[Any], index: Value, name: str) -> list[Value]:
    """A clock later, the few of `octets` among which `choose_byte` finds the one at `index`."""
    row, width = index[_ROW_BITS : len(octets).bit_length()], 1 << _ROW_BITS
    return [staged(m, Array(octets[n::width])[row], f"{name}_{n}") for n in range(width)]


def choose_byte(m: Module, row: list[Value], index: Value, name: str) -> Value:
    return staged(m, Array(row)[index[:_ROW_BITS]], name)


def tm_header(m: Module, frame: Any, with_clcw: Value, packets: bool) -> list[Any]:
    """The primary header. Here and below, `frame` has the ports of `FrameBuilder`."""
    present, source, data_frames = frame.field.present, frame.registers.frame_source, frame.data_frames[:8]
    channel = Mux(present, source.virtual_channel, design.IDLE_CHANNEL)
    idle_frames = staged(m, (frame.report.frame - data_frames)[:8], "idle_frames")
    pointer = Mux(present, frame.field.pointer, design.POINTER_IDLE)
    raw = Const(0) if packets else present
    status = Cat(pointer, ~raw, ~raw, Const(0), raw, Const(1))
    return [
        *big_endian(Cat(with_clcw, channel, source.spacecraft_id, Const(0, 2))),
        frame.report.frame,
        Mux(present, data_frames, idle_frames),
        *big_endian(status),
    ]


def ranging_field(m: Module, report: Any) -> list[Any]:
    measurement = report.measurement
    kind = Mux(report.code_phase, Kind.CODE_PHASE.value, Kind.ETA.value)
    # The value comes straight from block RAM.
    value = staged(m, Mux(measurement.present, measurement.value, 0), "value")
    numbers = Cat(value, Mux(measurement.present, Cat(measurement.age, measurement.sequence), 0))
    return [
        HEADER_ID,
        Mux(measurement.present, kind, Kind.NONE.value) | VERSION << 4,
        Cat(report.locks, measurement.dropped, report.level_part),
        *big_endian(numbers),
    ]


def aos_header(m: Module, frame: Any) -> list[Any]:
    """The primary header. Its last byte, the signalling field, is 0."""
    present, source = frame.field.present, frame.registers.frame_source
    channel = Mux(present, Cat(source.virtual_channel, source.channel_high), IDLE_CHANNELS["aos"])
    idle_frames = staged(m, (frame.frame_count - frame.data_frames)[:AOS_COUNT_BITS], "idle_aos_frames")
    count = Mux(present, frame.data_frames, idle_frames)
    return big_endian(Cat(Const(0, 8), count, channel, source.spacecraft_id[:8], Const(AOS_VERSION, 2)))


def after_aos_field(frame: Any, packets: bool) -> list[Any]:
    """The end of the insert zone, and the data field's own header, which an idle frame lacks."""
    pointer = Cat(frame.field.pointer, Const(0, 16))[:16] if packets else Const(_ALL_BITSTREAM, 16)
    return [frame.report.frame, *big_endian(pointer)]


def fill_header(frame: Any) -> list[Any]:
    return [*FILL_START, *big_endian(frame.frame_count)]
