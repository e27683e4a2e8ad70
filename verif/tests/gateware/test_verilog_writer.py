"""`to_verilog` against Amaranth's own backend and simulator."""

import operator
import random
from dataclasses import replace

import pytest
from amaranth import Array, Cat, Const, EnableInserter, Module, Mux, ResetInserter, Shape
from amaranth.back import rtlil
from amaranth.lib import memory, wiring
from amaranth.sim import Simulator

from taus_hdl import BuildOptions
from taus_hdl.measure.queue import MeasurementQueue
from taus_hdl.telemetry.payload import PayloadBuffer
from taus_hdl.verilog import amaranth_verilog, to_verilog
from taus_hdl.verilog.amaranth_backend import flattened
from taus_verif.benches.catalogue import BENCHES
from taus_verif.harness import Design, run_bench
from taus_verif.proofs.yosys import equivalent

#: The prover turns memories into registers, so it takes only small ones.
SMALL = {
    "pieces": lambda: Pieces(),
    "random": lambda: Random(seed=1),
    "queue": lambda: MeasurementQueue(depth=3),
    "payload_buffer": lambda: PayloadBuffer(BuildOptions(max_frame_bytes=32)),
}
QUICK = (
    "pieces",
    "mixer",
    "code_generator",
    "correlator",
    "arithmetic",
    "eta_meter",
    "queue",
    "frame_builder",
    "symbol_coder",
)
OTHERS = (
    "front_end",
    "reference",
    "code_phase_meter",
    "payload_buffer",
    "symbol_timer",
    "bpsk",
    "phase_modulator",
)
COMMANDS = ("demodulator", "bch_cltus", "frame_checker", "farm", "reporter")
BUSES = ("register_file", "wishbone_bridge", "axi_lite_bridge", "ports")


def build(name):
    return SMALL[name]() if name in SMALL else BENCHES[name].block(BuildOptions())


def same(name, folder, alter=str):
    module, ports = flattened(build(name))
    (folder / "gold.il").write_text(rtlil.convert(module, name="gold", ports=ports, emit_src=False))
    (folder / "gate.v").write_text(alter(to_verilog(build(name), "gate")))
    script = [
        "read_rtlil gold.il",
        "setattr -mod -unset top",
        "read_verilog -nosynthesis gate.v",
        "proc -norom",
    ]
    return equivalent([*script, "flatten", "opt_clean", "wreduce", "memory -nordff"], folder, timeout_s=900)


@pytest.mark.formal
@pytest.mark.parametrize(
    "name", [*QUICK, *(pytest.param(name, marks=pytest.mark.slow) for name in OTHERS + COMMANDS + BUSES)]
)
@pytest.mark.counted("proofs that a block's Verilog equals Amaranth's own netlist")
def test_a_block_is_proved_equal_to_amaranths_own_netlist(name, tmp_path):
    assert same(name, tmp_path) is True


@pytest.mark.formal
@pytest.mark.slow
def test_random_logic_is_proved_equal_too(tmp_path):
    assert same("random", tmp_path) is True


@pytest.mark.formal
def test_that_proof_fails_for_a_wrong_operator(tmp_path):
    assert same("bpsk", tmp_path, lambda text: text.replace(" != ", " == ")) is False


@pytest.mark.extended
@pytest.mark.bench
def test_amaranths_own_verilog_of_the_core_passes_the_cores_bench():
    core = BENCHES["taus_core"]
    assert core.run(replace(core.design(), verilog=amaranth_verilog(core.block(core.options), core.name)))


BINARY = [getattr(operator, name) for name in "add sub mul and_ or_ xor eq ne lt le gt ge".split()]
UNARY = [operator.neg, operator.invert, abs]
UNARY += [operator.methodcaller(name) for name in "any all xor bool as_signed as_unsigned".split()]


class Random(wiring.Component):
    """Random expressions, stored under random conditions into parts of wires and of registers."""

    def __init__(self, seed, inputs=6, outputs=120):
        self.rng = rng = random.Random(seed)
        shapes = [Shape(rng.randint(1, 12), rng.random() < 0.5) for _ in range(inputs + outputs)]
        # Two of the names are Verilog's own.
        names = ["edge", "byte", *(f"p{n}" for n in range(2, len(shapes)))]
        self.inputs, self.outputs = names[:inputs], names[inputs:]
        members = {name: wiring.In(shape) for name, shape in zip(self.inputs, shapes, strict=False)}
        for name, shape in zip(self.outputs, shapes[inputs:], strict=True):
            members[name] = wiring.Out(shape, init=rng.randrange(1 << shape.width - 1))
        super().__init__(members)

    def value(self, known, depth=3):
        rng = self.rng
        if depth == 0:
            return rng.choice(known) if rng.random() < 0.85 else Const(rng.randint(-40, 40))
        a, b, c = (self.value(known, rng.randrange(depth)) for _ in range(3))
        low = rng.randrange(len(a))
        return rng.choice(
            [
                *[lambda: rng.choice(BINARY)(a, b)] * 5,
                *[lambda: rng.choice(UNARY)(a)] * 2,
                lambda: a[low : rng.randint(low + 1, len(a))],
                lambda: Cat(a, b.replicate(2)),
                lambda: Mux(a, b, c),
                lambda: rng.choice([operator.lshift, operator.rshift])(a, rng.randrange(14)),
                lambda: a << b[:2],
                lambda: a.as_unsigned() >> b[:3],
                # Amaranth's simulator reads ones past the end of a negative value's `as_unsigned()`.
                lambda: Cat(a).bit_select(b[:3], 3),
                lambda: Cat(a).word_select(b[:2], 2),
                lambda: Array([a, b, c])[Cat(a, b)[:2]].as_value(),
                lambda: Cat(a, b, c)[:3].matches("1-0", 3),
            ]
        )()

    def elaborate(self, platform):
        rng, top, m = self.rng, Module(), Module()
        known = [getattr(self, name) for name in self.inputs]
        for name in self.outputs:
            port, domain = getattr(self, name), rng.choice(["comb", "sync"])
            low = rng.randrange(len(port))
            if rng.random() < 0.8:
                m.d[domain] += port.eq(self.value(known))
            with m.If(self.value(known, 2).as_unsigned() if rng.random() < 0.5 else 0):
                m.d[domain] += port[low:].eq(self.value(known))
            with (
                m.Elif(self.value(known, 1)[0] & (rng.random() < 0.5)),
                m.Switch(Cat(rng.sample(known, 2))[:2]),
            ):
                with m.Case(1):
                    m.d[domain] += Cat(port[low:], port[:low]).eq(self.value(known))
                with m.Case("1-"):
                    m.d[domain] += port[low].eq(self.value(known))
            known += [port] * (rng.random() < 0.1)
        first, second = (getattr(self, name) for name in self.inputs[:2])
        top.submodules.inner = ResetInserter(Cat(first, second)[:3].all())(EnableInserter(second.any())(m))
        return top


class Pieces(wiring.Component):
    """Wires that are stored to in pieces: by two blocks, and at a memory's port that has no name."""

    a: wiring.In(8)
    joined: wiring.Out(8)
    word: wiring.Out(4)

    def elaborate(self, platform):
        m, inner = Module(), Module()
        m.submodules.inner = inner
        m.d.comb += self.joined[:4].eq(self.a[4:])
        inner.d.comb += [self.joined[4:6].eq(self.a[:2]), self.joined[6:].eq(~self.a[2:4])]
        m.submodules.rom = rom = memory.Memory(shape=4, depth=16, init=range(16))
        ports = [rom.read_port()]
        m.d.comb += [
            ports[0].addr[:2].eq(self.a[6:]),
            ports[0].addr[2:].eq(self.a),
            self.word.eq(ports[0].data),
        ]
        return m


REPLAY = """
from taus_verif.benches.kit import *

@bench()
async def replays(dut):
    rows = parameters()
    await start(dut)
    for name, got in (await play(dut, rows["inputs"], rows["outputs"])).items():
        expect(name, got, rows["outputs"][name])
"""


@pytest.mark.bench
@pytest.mark.parametrize(
    "seed", [1, 2, *(pytest.param(n, marks=[pytest.mark.slow, pytest.mark.formal]) for n in range(3, 9))]
)
def test_random_logic_does_what_amaranths_simulator_does(seed, tmp_path, clocks=60):
    block, rng = Random(seed), random.Random(seed)
    inputs = {name: [rng.getrandbits(12) for _ in range(clocks)] for name in block.inputs}
    outputs = {name: [] for name in block.outputs}

    async def record(context):
        for n in range(clocks):
            for name, rows in inputs.items():
                context.set(getattr(block, name), rows[n])
            for name, rows in outputs.items():
                rows.append(context.get(getattr(block, name).as_unsigned()))
            await context.tick()

    simulator = Simulator(block)
    simulator.add_clock(1e-6)
    simulator.add_testbench(record)
    simulator.run()
    (tmp_path / "replay.py").write_text(REPLAY)
    rows = {"inputs": inputs, "outputs": outputs}
    assert run_bench(Design.of(Random(seed), "random_logic"), str(tmp_path / "replay.py"), rows)
