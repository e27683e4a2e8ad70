"""The register map.

This one description yields the gateware's decoder, the driver, the C header and the docs.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum

__all__ = [
    "ADDRESS_BITS",
    "CORE_ID",
    "MAP_VERSION",
    "RANDOMIZERS",
    "REGISTERS",
    "Access",
    "Field",
    "Register",
]

ADDRESS_BITS = 7
WORD_BITS = 32
CORE_ID = int.from_bytes(b"taus")
MAP_VERSION = 1
#: The core answers below this word address. The rest is left to a board's own registers.
CORE_WORDS = 96
#: The values of the field `frame_format.randomizer`.
RANDOMIZERS = ("none", "short", "long")


class Access(Enum):
    READ = "read only"
    STICKY = "sticky; write 1 to clear"
    LIVE = "read and write"
    TRANSMITTER = "read and write; a write restarts the transmitter"
    RECEIVER = "read and write; a write restarts the receiver"


@dataclass(frozen=True)
class Field:
    name: str
    width: int
    doc: str
    signed: bool = False


@dataclass(frozen=True)
class Register:
    """`address` counts 32-bit words. Fields are packed from bit 0 up.

    A register of over 32 bits takes two words, the low one first. It is read low word first and written high
    word first: the access to the low word takes the whole value at once.
    """

    name: str
    address: int
    access: Access
    fields: tuple[Field, ...]
    unit: str = ""
    reset: int = 0

    @property
    def width(self) -> int:
        return sum(field.width for field in self.fields)

    @property
    def words(self) -> int:
        return -(-self.width // WORD_BITS)

    @property
    def is_setting(self) -> bool:
        return self.access in (Access.TRANSMITTER, Access.RECEIVER)

    def layout(self) -> Iterator[tuple[Field, int]]:
        """Each field, with the position of its lowest bit."""
        shift = 0
        for field in self.fields:
            yield field, shift
            shift += field.width

    def pack(self, value: int | dict[str, int]) -> int:
        """The raw bits for a number (a register of one field) or for fields by name (those omitted are 0)."""
        values = dict(value) if isinstance(value, dict) else {self.fields[0].name: value}
        raw = 0
        for field, shift in self.layout():
            number = int(values.pop(field.name, 0))
            lowest = -(1 << field.width - 1) if field.signed else 0
            if not lowest <= number < lowest + (1 << field.width):
                raise ValueError(f"{number} does not fit {self.name}.{field.name}, of {field.width} bits")
            raw |= number % (1 << field.width) << shift
        if values:
            raise ValueError(f"{self.name} has no field {', '.join(values)}")
        return raw

    def unpack(self, raw: int) -> dict[str, int]:
        values = {}
        for field, shift in self.layout():
            number = raw >> shift & (1 << field.width) - 1
            values[field.name] = number - (number >> field.width - 1 << field.width if field.signed else 0)
        return values

    def writes(self, raw: int) -> list[tuple[int, int]]:
        """The (address, word) pairs that store `raw`, in the order that they must be written."""
        return [(self.address + n, raw >> WORD_BITS * n & 0xFFFFFFFF) for n in reversed(range(self.words))]


def number(
    name: str,
    address: int,
    access: Access,
    width: int,
    unit: str,
    doc: str,
    *,
    signed: bool = False,
    reset: int = 0,
) -> Register:
    """A register that holds one number."""
    return Register(name, address, access, (Field("value", width, doc, signed),), unit, reset)


def _flags(**docs: str) -> tuple[Field, ...]:
    return tuple(Field(name, 1, doc) for name, doc in docs.items())


def _ratio(what: str) -> tuple[Field, ...]:
    return (
        Field("fine", 16, f"{what} = coarse·2¹⁶ + fine", signed=True),
        Field("coarse", 16, "see fine", signed=True),
    )


_R, _TX, _RX = Access.READ, Access.TRANSMITTER, Access.RECEIVER
_STEP = "2⁻³² cycles a sample"
_GAIN = "2⁻⁸ steps for 64 rad"

# fmt: off
_STATE = (
    number("id", 0, _R, 32, "", 'the letters "taus"', reset=CORE_ID),
    number("version", 1, _R, 32, "", "the version of this map", reset=MAP_VERSION),
    Register("options", 2, _R, (
        Field("features", 16, "from bit 0: convolutional, reed_solomon, nrz_m, packets, regenerative, "
              "turnaround, code_phase, memory_parity; as built"),
        Field("max_frame_bytes", 16, "the longest frame; as built"),
    )),
    Register("control", 3, Access.LIVE, _flags(run="0 holds receiver and transmitter at their start")),
    Register("mode", 4, Access.LIVE, _flags(regenerative="the conventional mode, from the next marker")),
    Register("status", 5, _R, _flags(
        carrier_lock="the carrier loop is locked",
        chip_lock="the chip loop is locked and settled",
        code_lock="the regenerated code matches the uplink",
    )),
    Register("faults", 6, Access.STICKY, _flags(
        clipped="an input sample stood at full scale",
        dropped="a measurement was dropped",
        overrun="the control program missed its block; the receiver restarted",
        corrupt="a setting changed without a write; no lock is given until the settings are written again",
        upset="the control program met a flipped bit, and the receiver restarted",
    )),
    Register("measurement", 8, _R, (
        Field("value", 40, "the last measurement: η in 16.24 symbols, or code phase in 20.20 chips"),
        Field("count", 8, "measurements since the transmitter started, modulo 256"),
    )),
    number("carrier_offset", 10, _R, 32, _STEP, "the carrier's frequency less carrier_centre", signed=True),
    number("carrier_level", 11, _R, 31, "2⁻¹⁶ input steps", "the residual carrier's amplitude"),
    number("ranging_noise", 12, _R, 15, "2⁻¹⁰", "0.564 × a block's noise over the range clock's amplitude; "
           "gives Pr/N0 while the chip loop is locked"),
    number("carrier_losses", 13, _R, 32, "", "losses of carrier lock since the receiver started"),
    number("chip_losses", 14, _R, 32, "", "losses of chip lock under a locked carrier"),
    number("code_losses", 15, _R, 32, "", "losses of code lock under a locked chip loop"),
)

_TRANSMITTER = (
    number("symbol_period", 16, _TX, 49, "2⁻³² samples", "the length of a channel symbol, 4 samples or more"),
    number("frame_symbols", 18, _TX, 16, "symbols", "from one marker edge to the next"),
    number("data_bytes", 19, _TX, 11, "bytes", "the length of a frame's data field"),
    Register("frame_format", 20, _TX, (
        Field("crc", 1, "end each frame with a CRC"),
        Field("randomizer", 2, "0 none, 1 short, 2 long"),
        Field("convolutional", 1, "the K = 7, rate 1/2 code"),
        Field("nrz_m", 1, "a 1 toggles the level"),
        Field("interleave", 4, "Reed-Solomon codewords in a frame; 0 for none"),
        Field("dual_basis", 1, "Reed-Solomon in the dual basis"),
        Field("code_phase", 1, "measure the code phase at each marker in place of η"),
    )),
    Register("frame_source", 21, _TX, (
        Field("spacecraft_id", 10, "in every frame's header"),
        Field("virtual_channel", 3, "of data frames; idle frames are on 7"),
    )),
    number("defer_frames", 22, _TX, 16, "frames", "from the measured marker to the frame that reports it"),
    number("ranging_index", 23, _TX, 15, "2⁻¹⁶ cycles", "the code's peak phase in the conventional mode"),
    Register("telemetry_index", 24, _TX, (
        Field("cos", 11, "2045·cos of the telemetry's index in the conventional mode"),
        Field("sin", 11, "2045·sin of it"),
    ), "output steps"),
    number("chip_samples", 25, _TX, 15, "2⁻⁶ samples", "a chip's length, which shapes square chips' edges"),
)

_RECEIVER = (
    Register("ranging_code", 32, _RX, (
        Field("code", 2, "0 T4B, 1 T2B, 2 DSN"),
        Field("square", 1, "square chips"),
    )),
    number("block_last", 33, _RX, 15, "samples", "the length of a block, less one"),
    number("block_scale", 34, _RX, 15, "", "2²⁴ over the length of a block"),
    number("carrier_centre", 35, _RX, 32, _STEP, "the centre of the carrier search", signed=True),
    number("code_rate", 36, _RX, 31, "2⁻³² chips a sample", "the chip rate that goes with carrier_centre"),
    number("code_rate_fraction", 37, _RX, 8, "2⁻⁴⁰ chips a sample", "adds to code_rate"),
    Register("aiding", 38, _RX, _ratio("chip rate over carrier frequency; 0 for no aiding"), "2⁻³⁷"),
    number("turnaround_whole", 39, _RX, 3, "", "the turnaround ratio, rounded; 0 with the next for none"),
    Register("turnaround_fraction", 40, _RX, _ratio("the rest of the turnaround ratio"), "2⁻³²"),
    number("search_span", 41, _RX, 30, _STEP, "how far the search goes to each side"),
    number("search_spacing", 42, _RX, 30, _STEP, "between trial frequencies at the shortest dwell"),
    number("search_dwell", 43, _RX, 8, "blocks", "the shortest dwell, a power of two; the longest is 16×"),
    number("subcarrier", 44, _RX, 29, _STEP, "the command subcarrier, whose lines the search rejects"),
    number("carrier_pull_kp", 45, _RX, 31, _GAIN, "proportional gain in the first gear; halves with each"),
    number("carrier_pull_ki", 46, _RX, 31, _GAIN, "integral gain in the first gear; quarters with each"),
    number("carrier_gears", 47, _RX, 4, "", "gears before lock"),
    number("carrier_gear_windows", 48, _RX, 8, "windows", "good windows in each gear"),
    number("carrier_kp", 49, _RX, 31, _GAIN, "proportional gain in lock"),
    number("carrier_ki", 50, _RX, 31, _GAIN, "integral gain in lock"),
    number("carrier_window", 51, _RX, 30, "2⁻¹⁵ blocks", "the lock detector's window"),
    number("carrier_threshold", 52, _RX, 20, "2⁻¹⁶", "the least level of a good window, over its noise"),
    number("chip_pull_kp", 53, _RX, 31, _GAIN, "as carrier_pull_kp"),
    number("chip_pull_ki", 54, _RX, 31, _GAIN, "as carrier_pull_ki"),
    number("chip_gears", 55, _RX, 4, "", "as carrier_gears"),
    number("chip_gear_windows", 56, _RX, 8, "windows", "as carrier_gear_windows"),
    number("chip_kp", 57, _RX, 31, _GAIN, "proportional gain on the range clock"),
    number("chip_ki", 58, _RX, 31, _GAIN, "integral gain on the range clock"),
    number("chip_window", 59, _RX, 30, "2⁻¹⁵ blocks", "as carrier_window"),
    number("chip_threshold", 60, _RX, 20, "2⁻¹⁶", "as carrier_threshold"),
    number("chip_skew", 61, _RX, 15, "2⁻¹⁰ rad", "the mean timing error, beyond noise, that ends chip lock"),
    number("code_kp", 62, _RX, 31, _GAIN, "proportional gain on the whole code"),
    number("code_ki", 63, _RX, 31, _GAIN, "integral gain on the whole code"),
    number("code_peak", 64, _RX, 15, "2⁻¹⁶", "a round's expected peak over the clock's amplitude"),
    number("code_accept", 65, _RX, 31, "", "the evidence that gives code lock, over ranging_noise²"),
    number("code_reject", 66, _RX, 31, "", "the evidence that ends code lock, over ranging_noise²"),
)
# fmt: on

REGISTERS = {register.name: register for register in (*_STATE, *_TRANSMITTER, *_RECEIVER)}
