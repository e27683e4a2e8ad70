"""CLTUs of the LDPC (128, 64) code: which symbols make a codeword, and when a CLTU starts and ends."""

from typing import Any

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from taus_models.commanding.codes import LDPC_DATA_BYTES
from taus_models.core.command_design import LDPC_VERDICT_SYMBOLS, OCTET_CLOCKS

from ..pipeline import history
from ..signatures.command import CommandSymbols, Octets
from .ldpc_window import LdpcWindow
from .min_sum import CODEWORD_BITS, MinSum
from .randomizer import Randomizer


class LdpcDecoder(wiring.Component):
    """A codeword is decoded while the next comes in, by half an iteration after each symbol.

    Its octets follow the first symbol after it has converged, the last of them by 200 clocks. If it has not
    converged by the 63rd symbol, the CLTU ends.

    The search goes on meanwhile, since the next CLTU may have begun by then. What it finds during a CLTU is
    only a spare, which is taken up if the CLTU fails there: data may look like a start sequence.
    """

    symbols: In(CommandSymbols())
    octets: Out(Octets())

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.window = window = LdpcWindow()
        m.submodules.min_sum = min_sum = MinSum()
        wiring.connect(m, wiring.flipped(self.symbols), window.symbols)
        is_open, inverted, decoding, loading, leaving, started = (
            Signal(name=name) for name in ("is_open", "inverted", "decoding", "loading", "leaving", "started")
        )
        spare, spare_inverted = Signal(), Signal()
        # Symbols since the start sequence and since the spare one, modulo a codeword.
        phase, spare_phase = Signal(range(CODEWORD_BITS)), Signal(range(CODEWORD_BITS))
        at_verdict, complete = Signal(), Signal()

        with m.If(window.judged):
            m.d.sync += [phase.eq(phase + 1), spare_phase.eq(spare_phase + 1), loading.eq(0), leaving.eq(0)]
            m.d.sync += [at_verdict.eq(phase == LDPC_VERDICT_SYMBOLS - 1), complete.eq(phase.all())]
            with m.If(window.found & ~spare):
                m.d.sync += [spare.eq(1), spare_phase.eq(0), spare_inverted.eq(window.inverse)]

        m.d.sync += [each.eq(0) for each in (min_sum.work, started, self.octets.corrected, self.octets.ended)]
        with m.If(history(m, window.judged, "counted", 1)[1]):
            with m.If(~window.usable):
                m.d.sync += [is_open.eq(0), decoding.eq(0), spare.eq(0), self.octets.ended.eq(is_open)]
            with m.Elif(~is_open | decoding & at_verdict & ~min_sum.converged):
                m.d.sync += [self.octets.ended.eq(is_open), started.eq(spare), is_open.eq(spare)]
                m.d.sync += [phase.eq(spare_phase), inverted.eq(spare_inverted), decoding.eq(0), spare.eq(0)]
            with m.Elif(complete):
                m.d.sync += [loading.eq(1), decoding.eq(1)]
            with m.Elif(decoding & min_sum.converged):
                m.d.sync += [leaving.eq(1), decoding.eq(0), self.octets.corrected.eq(min_sum.corrected)]
            with m.Else():
                m.d.sync += min_sum.work.eq(decoding)
            with m.If(at_verdict):  # a spare from before now began inside a good codeword
                m.d.sync += spare.eq(0)
        m.d.comb += self.octets.started.eq(history(m, started, "starting", OCTET_CLOCKS)[-1])

        m.submodules.randomizer = randomizer = Randomizer()
        m.d.comb += [randomizer.restart.eq(~window.replay), randomizer.step.eq(1)]
        one = window.bit ^ inverted ^ randomizer.bit
        m.d.sync += [min_sum.load.eq(window.replay & loading), min_sum.place.eq(window.place)]
        m.d.sync += min_sum.belief.eq(Cat(1, window.confidence ^ one.replicate(len(window.confidence)), one))
        in_data = window.place < 8 * LDPC_DATA_BYTES
        self._gather(m, min_sum.bit, window.replay & leaving & in_data & window.place[:3].all())
        return m

    def _gather(self, m: Module, bit: Value, asking_last: Value) -> None:
        """Makes octets of the decisions. `asking_last` is high while the window has an octet's last place."""
        earlier = Signal(7, reset_less=True)
        m.d.sync += earlier.eq(Cat(bit, earlier))
        last = history(m, asking_last, "last", 1 + MinSum.latency)[-1]
        m.d.sync += self.octets.valid.eq(last)
        with m.If(last):
            m.d.sync += self.octets.data.eq(Cat(bit, earlier))
