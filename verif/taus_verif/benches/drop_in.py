"""The module that `taus verilog` writes, with outside models on every port."""

import numpy as np
from cocotbext.axi import AxiStreamBus, AxiStreamMonitor, AxiStreamSource

from taus_models.core.design import MIN_BLOCK_SAMPLES
from taus_models.core.registers import CORE_ID, REGISTERS
from taus_models.transponder import Transponder

from .bus.masters import AxiLite, Wishbone, pauses, refuses_parts_of_words
from .kit import Dut, bench, expect, generator, idle, start
from .stimulus import built, configured, packets
from .transmit.phase_modulator import FLUSH_SAMPLES
from .uplink import SHORT_FRAMES, WIDE_LOOPS, uplink


@bench(strobe=("always", "random"))
async def is_set_and_sends_what_the_model_does(dut: Dut, strobe: str) -> None:
    rng = generator()
    await start(dut)
    master = Wishbone(dut) if hasattr(dut, "wb_cyc") else AxiLite(dut, rng, strobe)
    samples_in, payload_in = (
        AxiStreamSource(AxiStreamBus.from_prefix(dut, f"s_axis_{name}"), dut.clk)
        for name in ("uplink", "payload")
    )
    samples_out = AxiStreamMonitor(AxiStreamBus.from_prefix(dut, "m_axis_downlink"), dut.clk)
    samples_in.set_pause_generator(pauses(rng, strobe))

    assert [await master.read(REGISTERS[name].address) for name in ("id", "options")] == [
        CORE_ID,
        built().word,
    ]
    await refuses_parts_of_words(master)
    assert await master.read(REGISTERS["control"].address) == 0
    configuration = configured(WIDE_LOOPS | SHORT_FRAMES)
    assert all([await master.write(address, word) for address, word in configuration.writes()])

    model, payload = Transponder(configuration), b"".join(packets(rng, (15, 7)))
    samples = uplink(rng, configuration, 2 * MIN_BLOCK_SAMPLES + FLUSH_SAMPLES, 0)
    model.send(payload)
    wanted = model.process(samples).samples
    await payload_in.send(payload)
    await samples_in.send(samples.astype("<i2").tobytes())
    await samples_in.wait()
    await idle(dut, 4)
    got = np.frombuffer(bytes(samples_out.read_nowait()), "<i2").reshape(-1, 2)
    expect("downlink", got[FLUSH_SAMPLES:], wanted[FLUSH_SAMPLES:])
    assert payload_in.idle()
    offset = await master.read(REGISTERS["carrier_offset"].address)
    assert offset == model.readings()["carrier_offset"] % (1 << 32) != 0
