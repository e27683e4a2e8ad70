"""The turbo and LDPC codes, which need a whole frame before they can send it."""

from typing import Any

from amaranth import Module, ResetInserter, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from taus_models.core.code_settings import built_codes
from taus_models.core.options import BuildOptions
from taus_models.core.stages.codes import FRAME_CODES
from taus_models.scenario.framing import BlockCode

from ..pipeline import staged
from ..signatures.registers import StageRegisters
from ..signatures.transmit import FrameBytes
from . import ldpc, turbo
from .frame_store import FrameStore


class FrameCoder(wiring.Component):
    """From each `restart`, `bits` gives the codeword of the frame that came since the restart before.

    If that frame was not `whole`, it gives nothing. `in_use` follows the register by a clock, and tells that
    it names a code which is built.
    """

    registers: In(StageRegisters(FRAME_CODES))
    restart: In(1)
    frames: In(FrameBytes)
    bits: Out(stream.Signature(1))
    in_use: Out(1)
    whole: Out(1)

    def __init__(self, options: BuildOptions) -> None:
        self._codes = built_codes(options)
        blocks = (size for code in self._codes.values() for size in code.frame_bytes)
        self._longest = min(max(blocks), options.max_frame_bytes)
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.store = store = FrameStore(self._longest)
        wiring.connect(m, wiring.flipped(self.frames), store.frames)
        m.d.comb += [store.restart.eq(self.restart), self.whole.eq(store.whole)]
        m.d.sync += self.in_use.eq(self.registers.block_code.code.matches(*self._codes))

        offered = stream.Signature(1).create(path=("offered",))
        for family in dict.fromkeys(code.family for code in self._codes.values()):
            codes = {number: code for number, code in self._codes.items() if code.family == family}
            chosen = staged(m, self.registers.block_code.code.matches(*codes), f"is_{family}")
            encoder = self._encoder(m, family, codes, store, chosen)
            m.d.comb += encoder.stored.bit.eq(store.stored.bit)
            with m.If(chosen):
                m.d.comb += store.stored.address.eq(encoder.stored.address)
                wiring.connect(m, encoder.bits, wiring.flipped(offered))

        # A register parts the encoders' memories from the synchronizer's logic.
        m.d.comb += offered.ready.eq(~self.bits.valid)
        with m.If(~self.bits.valid):
            m.d.sync += [
                self.bits.payload.eq(offered.payload),
                self.bits.valid.eq(offered.valid & store.whole),
            ]
        with m.Elif(self.bits.ready):
            m.d.sync += self.bits.valid.eq(0)
        with m.If(self.restart):
            m.d.sync += self.bits.valid.eq(0)
        return m

    def _encoder(
        self, m: Module, family: str, codes: dict[int, BlockCode], store: FrameStore, chosen: Value
    ) -> turbo.TurboEncoder | ldpc.LdpcEncoder:
        """One family's encoder. It and the store are set from the register."""
        encoder: turbo.TurboEncoder | ldpc.LdpcEncoder
        if family == "turbo":
            encoder, rates = turbo.TurboEncoder(), turbo.RATES
            m.d.comb += encoder.frame_bytes.eq(store.frame_bytes)
        else:
            encoder, rates = ldpc.LdpcEncoder(), ldpc.RATES
            m.d.comb += encoder.enabled.eq(chosen)
        m.submodules[family] = ResetInserter(self.restart)(encoder)
        setting, rate = self.registers.block_code, Signal.like(encoder.rate, name=f"{family}_rate")
        m.d.comb += encoder.rate.eq(rate)
        for number, code in codes.items():
            with m.If(setting.code == number):
                m.d.sync += rate.eq(rates.index(code.rate))
                m.d.sync += store.frame_bytes.eq(code.frame_bytes[0])
                for block, size in enumerate(code.frame_bytes[1:], 1):
                    with m.If(setting.block == block):
                        m.d.sync += store.frame_bytes.eq(size)
        return encoder
