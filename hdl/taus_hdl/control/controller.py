"""The sequencer with the control program, and its ports."""

from typing import Any

from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from taus_models.core.design import MIN_BLOCK_SAMPLES
from taus_models.core.options import BuildOptions

from ..receive.correlator import Sums
from ..receive.fold import BinPort
from ..sequencer.isa import Input, Output
from ..sequencer.sequencer import HostPort, Sequencer
from .controls import Controls
from .firmware import compile_firmware
from .words import Sink, Source

#: From the end of a block until the program starts, with some to spare.
_START_CLOCKS = 16


class Controller(wiring.Component):
    """On `start` it reads `sums` and fills `controls`, within `worst_clocks`.

    `restart` returns it to the carrier search. `changed` tells it that a setting was written.
    """

    start: In(1)
    restart: In(1)
    changed: In(1)
    sums: In(Sums)
    controls: Out(Controls)
    bins: Out(BinPort())
    host: In(HostPort())
    overrun: Out(1)
    upset: Out(1)
    corrupt: Out(1)

    def __init__(self, options: BuildOptions) -> None:
        self._image = compile_firmware(options)
        self._parity = options.memory_parity
        self.worst_clocks = self._image.worst_clocks
        if self.worst_clocks + _START_CLOCKS > MIN_BLOCK_SAMPLES:
            raise OverflowError(f"the control program may take {self.worst_clocks} clocks, more than a block")
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.sequencer = sequencer = Sequencer(self._image, len(Source), len(Sink), self._parity)
        wiring.connect(m, wiring.flipped(self.host), sequencer.host)
        fresh = Signal(init=1)
        changed = Signal(init=1)
        sources = {
            Source.CARRIER_I: self.sums.carrier_i,
            Source.CARRIER_Q: self.sums.carrier_q,
            Source.CLOCK: self.sums.clock,
            Source.TIMING: self.sums.timing,
            Source.BIN_0: self.bins.values[0],
            Source.BIN_1: self.bins.values[1],
            Source.FRESH: fresh << 31,
            Source.CHANGED: changed << 31,
        }
        m.d.comb += [
            sequencer.inputs[source - Input.FIRST_FREE].eq(value) for source, value in sources.items()
        ]
        writes = {sink: sequencer.strobes[sink - Output.FIRST_FREE] for sink in Sink}

        for name in Controls.members:
            with m.If(self.restart):
                m.d.sync += self.controls[name].eq(0)
            with m.Elif(writes[Sink[name.upper()]]):
                m.d.sync += self.controls[name].eq(sequencer.data)
        m.d.sync += [
            fresh.eq(self.restart | fresh & ~writes[Sink.CLEAR_FRESH]),
            changed.eq(self.changed | changed & ~writes[Sink.CLEAR_CHANGED]),
        ]
        m.d.comb += [
            sequencer.start.eq(self.start & ~self.restart),
            self.bins.address.eq(sequencer.data),
            self.bins.select.eq(writes[Sink.BIN_ADDRESS]),
            self.bins.clear.eq(writes[Sink.CLEAR_BIN]),
            self.overrun.eq(sequencer.overrun),
            self.upset.eq(sequencer.upset),
            self.corrupt.eq(writes[Sink.CORRUPT]),
        ]
        return m
