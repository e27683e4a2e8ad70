"""The Verilog writer drops nothing in silence: Yosys gets each attribute, and the rest is refused."""

import json
import random
import re

import pytest
from amaranth.hdl import ClockDomain, Const, Fragment, Module, Print, Signal, signed
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out

from taus_hdl.verilog import amaranth_verilog, port_names, to_verilog
from taus_verif.proofs.yosys import yosys
from taus_verif.toolchain import run_tool

pytestmark = pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")

PAIR = data.StructLayout({"i": 2, "q": 2})
AWKWARD = 'a "b" \\ \\n *) (* // /* `define %d\t\r\n\x01\x7f η; reg x;'


class Block(wiring.Component):
    """`body(m, block)` fills it."""

    def __init__(self, body, members=None):
        self._body = body
        super().__init__(members or {"a": In(4), "b": Out(4)})

    def elaborate(self, platform):
        m = Module()
        return self._body(m, self) or m


def in_yosys(block, folder, backend=to_verilog):
    """The attributes of each net and memory, as Yosys reads them."""
    (folder / "top.v").write_text(backend(block, "top"))
    yosys(["read_verilog top.v", "proc", "flatten", "write_json top.json"], folder)
    # Yosys writes each byte past ASCII with its sign extended, as \uFFFFFFCE.
    text = re.sub(
        rb"\\uF{6}(..)", lambda match: bytes([int(match[1], 16)]), (folder / "top.json").read_bytes()
    )
    top = json.loads(text)["modules"]["top"]
    return {name: each["attributes"] for name, each in (top["netnames"] | top.get("memories", {})).items()}


def everywhere():
    def body(m, block):
        def marked(name, shape=4):
            return Signal(shape, name=name, attrs={"mark": name})

        held, plain, tied, unread, parted = map(marked, ("held", "plain", "tied", "unread", "parted"))
        pair = marked("pair", PAIR)
        m.submodules.ram = ram = memory.Memory(shape=4, depth=4, init=[], attrs={"mark": "ram"})
        read, write = ram.read_port(), ram.write_port()
        read.data.attrs["mark"] = "data"
        m.d.sync += [held.eq(block.a), pair.eq(plain), unread.eq(unread + 1)]
        m.d.comb += [plain.eq(held ^ tied), parted[:1].eq(pair.i[0]), parted[1:].eq(pair.q)]
        m.d.comb += [read.addr.eq(parted), write.addr.eq(held), write.data.eq(plain), write.en.eq(held[3])]
        m.d.comb += block.b.eq(read.data)

    block = Block(body, {"a": In(PAIR), "b": Out(4)})
    block.a.as_value().attrs["mark"], block.b.attrs["mark"] = "a", "b"
    return block


def with_attributes(attributes):
    def body(m, block):
        held = Signal(4, attrs=attributes)
        m.submodules.rom = rom = memory.Memory(shape=4, depth=16, init=range(16), attrs=attributes)
        port = rom.read_port()
        m.d.sync += held.eq(block.a)
        m.d.comb += [port.addr.eq(held), block.b.eq(port.data)]

    return Block(body)


def test_every_kind_of_net_keeps_its_attributes(tmp_path):
    marks = {name: each["mark"] for name, each in in_yosys(everywhere(), tmp_path).items() if "mark" in each}
    assert marks == {
        **{f"top_{name}": name for name in ("held", "plain", "unread", "b")},
        **dict.fromkeys(("a_i", "a_q"), "a"),
        **dict.fromkeys(("top_pair_i", "top_pair_q"), "pair"),
        **dict.fromkeys(("top_parted_from0", "top_parted_from1"), "parted"),
        "b": "b",
        "tied_tied": "tied",
        "ram_words": "ram",
        "ram_data": "data",
    }


def test_amaranth_s_backend_keeps_those_of_the_ports(tmp_path):
    found = in_yosys(everywhere(), tmp_path, amaranth_verilog)
    assert [found[port]["mark"] for port in ("a_i", "a_q")] == ["a", "a"] and "mark" in found["b"]


def test_every_kind_of_name_and_value_arrives(tmp_path):
    draw = random.Random(1)
    texts = [AWKWARD, *("t" + "".join(draw.choices(AWKWARD, k=draw.randrange(30))) for _ in range(20))]
    given = {f"text{n}": text for n, text in enumerate(texts)} | {"a.dotted.name": "TRUE", "wire": "block"}
    # Yosys gives a number as its bits.
    numbers = {
        "zero": (0, "0" * 32),
        "one": (1, f"{1:032b}"),
        "no": (False, "0" * 32),
        "most": ((1 << 31) - 1, "0" + "1" * 31),
        "wide": (5 << 70, "101" + "0" * 70),
        "minus": (-2, "1" * 31 + "0"),
        "sized": (Const(5, 7), "0000101"),
        "negative": (Const(-2, signed(3)), "110"),
    }
    found = in_yosys(with_attributes(given | {name: value for name, (value, _) in numbers.items()}), tmp_path)
    wanted = given | {name: bits for name, (_, bits) in numbers.items()}
    for owner in ("top_held", "rom_words"):
        assert {name: found[owner].get(name) for name in wanted} == wanted


def test_attributes_leave_the_verilog_lint_clean(tmp_path):
    for block in (everywhere(), with_attributes({"a.b": AWKWARD, "n": -5})):
        (tmp_path / "top.v").write_text(to_verilog(block, "top"))
        assert "%Warning" not in run_tool(["verilator", "--lint-only", "-Wall", "top.v"], tmp_path)


def test_what_is_to_be_kept_outlives_synthesis(tmp_path):
    def body(m, block):
        kept, cut = Signal(4, attrs={"keep": 1}), Signal(4)
        m.d.sync += [kept.eq(kept + block.a), cut.eq(cut + block.a)]
        for name, attributes in (("kept_rom", {"keep": 1}), ("cut_rom", {"rom_block": 1})):
            m.submodules[name] = rom = memory.Memory(shape=4, depth=16, init=range(16), attrs=attributes)
            m.d.comb += rom.read_port().addr.eq(block.a)

    text = to_verilog(Block(body), "top")
    assert "(* keep *) reg [3:0] kept_rom_words" in text and "cut" not in text
    (tmp_path / "top.v").write_text(text)
    yosys(["read_verilog top.v", "synth -noabc", "select -assert-count 4 t:$_*DFF*"], tmp_path)


def test_a_constant_in_a_signature_is_no_port():
    def body(m, block):
        wiring.connect(m, wiring.flipped(block.a), wiring.flipped(block.b))

    steady = stream.Signature(4, always_ready=True)
    block = Block(body, {"a": In(steady), "b": Out(steady)})
    assert list(port_names(block)) == ["a_payload", "a_valid", "b_payload", "b_valid"]
    assert "ready" not in to_verilog(block, "top")


def _own_domain(**keys):
    def body(m, block):
        m.domains.sync = ClockDomain(**keys)
        m.d.sync += block.b.eq(block.a)

    return Block(body)


def _module_attribute(m, block):
    fragment = Fragment.get(m, None)
    fragment.attrs["keep_hierarchy"] = 1
    return fragment


def _drives_its_input(m, block):
    m.d.comb += [block.a.eq(1), block.b.eq(block.a)]


def _prints(m, block):
    m.d.sync += Print(block.a)


def _keeps_a_memory_that_cannot_be_read(m, block):
    m.submodules.log = log = memory.Memory(shape=4, depth=4, init=[], attrs={"keep": 1})
    m.d.comb += log.write_port().data.eq(block.a)


@pytest.mark.parametrize(
    ("block", "cause"),
    [
        (lambda: with_attributes({"period": 2.5}), "period of .* is 2.5: give text"),
        (lambda: with_attributes({"nothing": None}), "is None"),
        (lambda: with_attributes({"two words": 1}), "no name in Verilog"),
        (lambda: with_attributes({"a//b": 1}), "no name in Verilog"),
        (lambda: _own_domain(clk_edge="neg"), "clock domain"),
        (lambda: _own_domain(async_reset=True), "clock domain"),
        (lambda: _own_domain(reset_less=True), "clock domain"),
        (lambda: Block(_module_attribute), "attributes of its own"),
        (lambda: Block(_drives_its_input), "a is driven from two places"),
        (lambda: Block(_prints), "no Verilog form"),
        (lambda: Block(_keeps_a_memory_that_cannot_be_read), "no read port"),
        (lambda: Block(lambda *_: None, {"a": Out(PAIR), "a_i": Out(2)}), "two ports would be called a_i"),
        (lambda: Block(lambda *_: None, {"rst": In(1)}), "two ports would be called rst"),
    ],
)
def test_what_cannot_be_written_is_refused(block, cause):
    with pytest.raises(NotImplementedError, match=cause):
        to_verilog(block(), "top")
