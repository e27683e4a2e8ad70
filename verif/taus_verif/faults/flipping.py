"""The core's Verilog with added logic that inverts a stored bit, and that shows which bits are in use."""

import ctypes
import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from taus_models.core.configure import Configuration
from taus_models.core.options import BuildOptions

from ..compiled import CompiledTransponder
from ..compiled.build import build_library
from ..compiled.schedule.module import read_module
from ..compiled.transponder import TOP, core_verilog, harness_source

__all__ = ["OPTIONS", "FlippableTransponder", "Store", "store_number", "stores"]

OPTIONS = BuildOptions(commands=True)

_PROCESS = re.compile(r"^(  always @\(posedge clk\) begin\n.*?^)  end$", re.MULTILINE | re.DOTALL)
_READ = re.compile(r"^ +if \((.*)\) \{(.*)\} <= (\w+)\[(.*)\];$", re.MULTILINE)
_TARGET = re.compile(r"(\w+|\{[\w, ]+\})(?:\[[\d:]+\])? <= ")
_NOISE_BITS = 32
#: In the harness, this bit marks the last byte of a frame.
_LAST_BIT = 8

_PORTS = """
  input wire flip, flip_inverts, flip_armed, flip_scrambling,
  input wire [15:0] flip_store, flip_word, flip_bit, flip_time,
  input wire [{last}:0] flip_scrambled,
  output reg [15:0] flip_answer,
  output wire flip_struck,
"""
_NOISE = """
reg [31:0] flip_noise = 32'h2545F491;
always @(posedge clk) if (flip_scrambling) flip_noise <= flip_noise * 32'd1664525 + (flip_noise >> 15) + 1;
"""
_HARNESS = """
namespace {
void point(Vtaus_core& core, uint32_t store, uint32_t word, uint32_t bit) {
    core.flip_store = store;
    core.flip_word = word;
    core.flip_bit = bit;
}

void pulse(Vtaus_core& core, bool inverts) {
    core.flip_inverts = inverts;
    for (const int level : {0, 1, 0}) {
        core.flip = level;
        core.eval();
    }
}
}  // namespace

extern "C" {
void taus_flip(Harness* harness, uint32_t store, uint32_t bit) {
    point(harness->core, store, 0, bit);
    pulse(harness->core, true);
}

void taus_arm(Harness* harness, uint32_t store, uint32_t word, uint32_t bit) {
    point(harness->core, store, word, bit);
    harness->core.flip_armed = 1;
}

int taus_is_armed(Harness* harness) { return harness->core.flip_armed && !harness->core.flip_struck; }

void taus_date_reads(Harness* harness, uint32_t time) { harness->core.flip_time = time; }

int taus_last_read(Harness* harness, uint32_t store, uint32_t word) {
    point(harness->core, store, word, 0);
    pulse(harness->core, false);
    return harness->core.flip_answer;
}

void taus_scramble(Harness* harness, uint32_t store) {
    harness->core.flip_scrambled[store / 32] |= 1u << store % 32;
    harness->core.flip_scrambling = 1;
}

// The next byte that left on the stream of commands, or -1. It does not wait, as the stream may never end.
int taus_next_command_byte(Harness* harness) {
    auto& given = harness->given[kCommands];
    if (given.empty()) return -1;
    const int marked = given.front();
    given.erase(given.begin());
    return marked;
}

void taus_drop_payload(Harness* harness) {
    harness->payload.clear();
    harness->offer();
}
}
"""


@dataclass(frozen=True)
class Store:
    """A register, or with `words` a memory, whose read port loads the registers named in `outputs`."""

    name: str
    width: int
    words: int = 0
    outputs: tuple[str, ...] = ()


@cache
def stores() -> list[Store]:
    """Every register and memory of the Verilog. A store's number is its place here."""
    source = core_verilog(OPTIONS)
    module = read_module(source)
    outputs = {memory: tuple(data.split(", ")) for _, data, memory, _ in _READ.findall(source)}
    return [
        Store(name, (module.top_bit(name) or 0) + 1, module.memories.get(name, 0), outputs.get(name, ()))
        for name in module.stored
    ]


@cache
def store_number(name: str) -> int:
    return [store.name for store in stores()].index(name)


def _with_scrambling(process: re.Match[str]) -> str:
    """The last assignment in a process wins, so noise then takes the place of a register's next value."""
    assigned = set(re.findall(r"\w+", " ".join(_TARGET.findall(process[1]))))
    lines = [
        f"if (flip_scrambled[{number}]) {store.name} <= {{{store.width // _NOISE_BITS + 1}{{flip_noise}}}};"
        for number, store in enumerate(stores())
        if store.name in assigned and not store.words
    ]
    return "\n".join([f"{process[1]}if (flip_scrambling) begin", *lines, "end", "  end"])


def _with_watched_read(read: re.Match[str]) -> str:
    """The port dates each word that it reads, and inverts the armed bit as it first reads that word."""
    enable, data, memory, address = read.groups()
    number = store_number(memory)
    flipped = f"{memory}[{address}] ^ ({stores()[number].width}'d1 << flip_bit)"
    return f"""{read[0]}
    if (flip_time != 0) if ({enable}) flip_read_{number}[{address}] <= flip_time;
    if (flip_armed && flip_store == {number})
    if (!flip_struck && ({enable}) && ({address}) == flip_word) begin
      {{{data}}} <= {flipped};
      {memory}[{address}] <= {flipped};
      flip_struck_{number} <= 1;
    end"""


def _flippable_verilog() -> str:
    memories = {number: store for number, store in enumerate(stores()) if store.words}
    flips = [
        f"{number}: {store.name} <= {store.name} ^ ({store.width}'d1 << flip_bit);"
        for number, store in enumerate(stores())
        if not store.words
    ]
    added = [
        _NOISE,
        *(f"reg [15:0] flip_read_{n} [0:{store.words - 1}];" for n, store in memories.items()),
        *(f"reg flip_struck_{n} = 0;" for n in memories),
        f"assign flip_struck = {' | '.join(f'flip_struck_{n}' for n in memories)};",
        *("always @(posedge flip) if (flip_inverts) case (flip_store)", *flips, "endcase"),
        "always @(posedge flip) case (flip_store)",
        *(f"{n}: flip_answer <= flip_read_{n}[flip_word];" for n in memories),
        "endcase",
        "endmodule",
    ]
    source = _READ.sub(_with_watched_read, _PROCESS.sub(_with_scrambling, core_verilog(OPTIONS)))
    source = source.replace("input wire clk,", f"{_PORTS.format(last=len(stores()) - 1)} input wire clk,")
    return source.replace("endmodule", "\n".join(added))


@cache
def _library() -> Path:
    sources = {f"{TOP}.v": _flippable_verilog(), "harness.cpp": harness_source(commands=True) + _HARNESS}
    return build_library(TOP, sources, ["-Wno-MULTIDRIVEN"])


class FlippableTransponder(CompiledTransponder):
    """Until a bit is flipped or a register scrambled, it behaves as the unaltered Verilog does."""

    def __init__(self, configuration: Configuration) -> None:
        super().__init__(configuration, _library())
        self._handle = ctypes.c_void_p(self._harness)
        self._unfinished = bytearray()

    def flip(self, store: int, word: int, bit: int) -> None:
        if stores()[store].words:
            self._library.taus_arm(self._handle, store, word, bit)
        else:
            self._library.taus_flip(self._handle, store, bit)

    def is_armed(self) -> bool:
        return bool(self._library.taus_is_armed(self._handle))

    def drop_payload(self) -> None:
        self._library.taus_drop_payload(self._handle)

    def date_reads(self, time: int) -> None:
        """From now on, note `time`, from 1 to 65,535, against each memory word that is read."""
        self._library.taus_date_reads(self._handle, time)

    def last_read(self, store: int, word: int) -> int:
        """The time that was last noted against the word, or 0."""
        return int(self._library.taus_last_read(self._handle, store, word))

    def scramble(self, store: int) -> None:
        """From now on, load the register with noise at every clock."""
        self._library.taus_scramble(self._handle, store)

    def commands(self) -> list[bytes]:
        """An upset can leave a frame with no end. As for a real reader, its bytes then join the next."""
        frames = []
        while (marked := self._library.taus_next_command_byte(self._handle)) >= 0:
            self._unfinished.append(marked & 0xFF)
            if marked >> _LAST_BIT:
                frames.append(bytes(self._unfinished))
                self._unfinished.clear()
        return frames
