# amaranth: UnusedElaboratable=no
"""Describes what hardware and firmware are built against: ports, registers, delays and the UART's bytes."""

import itertools
import re

from amaranth import Shape
from amaranth.lib import data

from taus.board.driver import Driver
from taus.board.link import SerialLink
from taus_hdl import BuildOptions, DropIn, Transponder
from taus_models.board.registers import BOARD_REGISTERS
from taus_models.settings.registers import REGISTERS
from taus_verif.board import SimulatedBoard

from .command_line import build, taus

#: The flags of `taus verilog` for each folder that is recorded.
EXPORTS = {"wishbone": "--scenario mars", "axi-lite": "--bus axi-lite --minimal --max-frame-bytes 300"}
_PORT = re.compile(r"\b(input|output) wire (?:\[(\d+):0\] )?(\w+)")
_BUILDS = (
    "icebreaker",
    "icebreaker --image selftest",
    "ulx3s",
    "ulx3s --outside-clock --sample-rate-hz 40e6",
)
_REPLY_S, _PACKET_BYTES = 0.01, 7


def amaranth_ports():
    blocks = {"Transponder": Transponder(), **{f"DropIn({bus})": DropIn(bus) for bus in EXPORTS}}
    return {
        name: {
            ".".join(path): {"flow": member.flow.name, "init": repr(member.init), **_bits(member.shape)}
            for path, member, _ in block.signature.flatten(block)
        }
        for name, block in blocks.items()
    }


def export(bus, folder):
    """Runs `taus verilog`, and gives the folder that it wrote."""
    taus(f"verilog {EXPORTS[bus]} --out {bus}", folder)
    return folder / bus


def exported_names(folder):
    """The ports of each Verilog module, and the C header's macros and functions."""
    modules = {
        name: {port: f"{flow} {int(top or 0) + 1}" for flow, top, port in _PORT.findall(ports)}
        for path in sorted(folder.glob("*.v"))
        for name, ports in re.findall(
            r"^module (\w+) \((.*?)^\);", path.read_text(), re.MULTILINE | re.DOTALL
        )
    }
    header = (folder / "taus.h").read_text("utf-8")
    macros = dict(re.findall(r"^#define (\w+) (\w+)", header, re.MULTILINE))
    functions = dict.fromkeys(re.findall(r"^static inline (.*) \{$", header, re.MULTILINE))
    return modules | {"taus.h": macros | functions}


def registers():
    return {
        name: {
            "address": register.address,
            "words": register.words,
            "access": register.access.name,
            "reset": register.reset,
            "unit": register.unit,
            "fields": {
                field.name: f"{'signed' if field.signed else 'unsigned'} {shift + field.width - 1}:{shift}"
                for field, shift in register.layout()
            },
        }
        for name, register in (REGISTERS | BOARD_REGISTERS).items()
    }


def core_delays(features):
    """The calibrated delay in samples of every core that `features` can make, as one row."""
    choices = itertools.product((False, True), repeat=len(features))
    cores = (BuildOptions.only(*itertools.compress(features, choice)) for choice in choices)
    return " ".join(str(core.delay_samples) for core in cores)


def board_delays(folder):
    """The calibrated delays from pin to pin, in picoseconds."""
    delays_s = {board: build(f"build --board {board} --out build", folder)["delay_s"] for board in _BUILDS}
    return {
        board: {path: delay_s and round(delay_s * 1e12) for path, delay_s in paths.items()}
        for board, paths in delays_s.items()
    }


class Tap:
    """A serial line that notes each request and each reply, in hexadecimal."""

    def __init__(self, line):
        self._line, self.baudrate, self.timeout = line, line.baudrate, None
        self.requests, self.replies = [], []

    def write(self, request):
        self.requests.append(request.hex())
        return self._line.write(request)

    def read(self, size):
        self._line.timeout = self.timeout
        reply = self._line.read(size)
        self.replies.append(reply.hex())
        return reply


def driver_exchange():
    """The bytes of a short session between the driver and a board."""
    tap = Tap(SimulatedBoard())
    driver = Driver(SerialLink(tap))
    driver["path"] = 0
    driver["symbol_period"] = 0x1_2345_89AB_CDEF
    driver["test_offset"] = -2
    for name in ("symbol_period", "test_offset", "board"):
        driver.read(name)
    return {"requests": tap.requests, "replies": tap.replies}


def board_replies(requests):
    """What a board that has just been switched on answers to each of `requests`."""
    tap = Tap(SimulatedBoard())
    tap.timeout = _REPLY_S
    for request in requests:
        tap.write(bytes.fromhex(request))
        tap.read(_PACKET_BYTES)
    return tap.replies


def _bits(shape):
    if isinstance(shape, type) and issubclass(shape, data.View):
        shape = data.Layout.cast(shape)
    inner = shape if isinstance(shape, data.Layout) else ()
    fields = {name: {"offset": field.offset, **_bits(field.shape)} for name, field in inner}
    return {"shape": repr(Shape.cast(shape))} | ({"fields": fields} if fields else {})
