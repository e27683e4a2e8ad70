"""The stages of the command receiver."""

from ..command_design import COUNTER_BITS, SLOT_TICK_BITS
from ..register_layout import Access, Field, Register, number
from .shared import STATUS, flag
from .stage import Option, Share, Stage

_R, _RX = Access.READ, Access.RECEIVER
_FORMAT = Register("command_format", 89, _RX, ())


def _counters(name: str, address: int, **docs: str) -> Register:
    fields = tuple(Field(field, COUNTER_BITS, doc) for field, doc in docs.items())
    return Register(name, address, _R, fields, f"modulo {1 << COUNTER_BITS}")


# fmt: off
#: Its latency is from a symbol's last input sample to the symbol.
DEMODULATOR = Stage("demodulator", latency=45, needs=("commands",), options=(
    Option("commands", 9, "the command receiver, with the BCH code"),
), wired=(
    "command_format.enable", "command_format.nrz_m", "command_format.ldpc", "command_format.slot_last",
    "status.bit_lock",
), registers=(
    flag(STATUS, 3, "bit_lock", "the command demodulator is locked"),
    flag(_FORMAT, 0, "enable", "run the command receiver"),
    flag(_FORMAT, 1, "nrz_m", "a change of level is a 1"),
    Share(_FORMAT, 5, Field("slot_last", SLOT_TICK_BITS, "subcarrier cycles in a symbol, over 4, less one")),
    number("command_aiding", 91, _RX, 15, "2⁻²⁸", "subcarrier over carrier frequency; 0 for no aiding"),
))

CLTU_DECODER = Stage("cltu_decoder", needs=("commands",), options=(
    Option("command_ldpc", 10, "the LDPC (128, 64) code for commands"),
), wired=(
    "command_format.randomizer", "command_format.detect", "command_format.ldpc",
), registers=(
    flag(_FORMAT, 2, "randomizer", "BCH frames are randomized; LDPC codewords always are"),
    flag(_FORMAT, 3, "detect", "BCH only detects errors, and corrects none"),
    flag(_FORMAT, 4, "ldpc", "the LDPC (128, 64) code in place of BCH"),
))

FRAME_ACCEPTOR = Stage("frame_acceptor", needs=("commands",), wired=(
    "command_address", "commands_taken", "commands_invalid", "commands_refused",
), registers=(
    Register("command_address", 90, _RX, (
        Field("spacecraft_id", 10, "of the frames to take"),
        Field("virtual_channel", 6, "of the frames to take"),
        Field("half_window", 7, "half of the FARM's sliding window, 1 to 127"),
    )),
    _counters(
        "commands_taken", 93,
        cltus="start sequences found",
        corrected="codewords in which errors were corrected",
        delivered="data frames accepted for the reader",
        control="Unlock and Set V(R) frames taken",
    ),
    _counters(
        "commands_invalid", 94,
        length="frames that their CLTU's end cut short, or that state under 8 bytes",
        crc="whole frames with a wrong CRC",
        form="sound frames with a wrong version or type, or an unknown control command",
        spacecraft="sound frames for another spacecraft",
    ),
    _counters(
        "commands_refused", 95,
        channel="sound frames for another virtual channel",
        sequence="AD frames out of sequence, inside the window",
        lockout="AD frames that caused a lockout, or came during one",
        room="data frames that found no room, and AD frames that came during the wait state",
    ),
))

REPORTER = Stage("reporter", needs=("commands",), wired=(
    "clcw", "command_address.virtual_channel",
), registers=(
    number("clcw", 92, _R, 32, "", "the CLCW; its first bit is bit 31"),
))
# fmt: on

COMMAND = (DEMODULATOR, CLTU_DECODER, FRAME_ACCEPTOR, REPORTER)
