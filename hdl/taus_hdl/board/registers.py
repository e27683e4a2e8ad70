"""A board's registers, built from their description in `taus_models.board.registers`."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from taus_models.board.image import Image
from taus_models.board.registers import BOARD_REGISTERS

from ..bus.registers import RegisterBus
from ..pipeline import staged
from ..signatures.command import CommandBytes
from ..signatures.registers import shape_of
from .mailbox import Mailbox

_SELFTEST = ("test_delay", "test_offset", "test_level")


class BoardRegisters(wiring.Component):
    """Stands between `bus` and `core`. The core answers every access, with 0 at a board's address.

    An image with the command receiver also has the port `commands`, which fills the mailbox.
    """

    def __init__(self, image: Image) -> None:
        self._image = image
        settings = {name: Out(shape_of(BOARD_REGISTERS[name])) for name in ("path", *_SELFTEST)}
        super().__init__(
            {
                "bus": In(RegisterBus()),
                "core": Out(RegisterBus()),
                "payload": Out(stream.Signature(8)),
                "boots": In(BOARD_REGISTERS["boots"].width),
                **settings,
                **({"commands": In(CommandBytes)} if image.options.commands else {}),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        image, bus, core = self._image, self.bus, self.core
        m.d.comb += [
            getattr(core, name).eq(getattr(bus, name)) for name in ("valid", "write", "address", "w_data")
        ]

        offered = Signal(shape_of(BOARD_REGISTERS["payload"]))
        taken = Signal()
        m.d.comb += [self.payload.payload.eq(offered.byte), self.payload.valid.eq(offered.turn != taken)]
        with m.If(self.payload.ready):
            m.d.sync += taken.eq(offered.turn)
        turns = Cat(Const(0, len(offered.byte)), offered.turn, taken)

        settings = {name: getattr(self, name) for name in ("path", *_SELFTEST * image.selftest)}
        built = BOARD_REGISTERS["board"].pack({"selftest": image.selftest, "iq": image.channels > 1})
        readings = {
            "board": built,
            "sample_rate": image.sample_rate_hz,
            "payload": turns,
            "boots": self.boots,
        }
        written = settings | {"payload": offered}
        if image.options.commands:
            m.submodules.mailbox = mailbox = Mailbox()
            wiring.connect(m, wiring.flipped(self.commands), mailbox.commands)
            m.d.comb += mailbox.request.eq(bus.w_data)  # the core's answer takes longer than the mailbox's
            readings |= {"mailbox": Cat(mailbox.taken, mailbox.written), "mailbox_byte": mailbox.reply}
            written["mailbox"] = mailbox.taken
        word = Const(0)
        for name, value in (settings | readings).items():
            selected = staged(m, bus.address == BOARD_REGISTERS[name].address, f"at_{name}")
            word = word | Mux(selected, value, 0)
            if name in written:
                with m.If(core.ready & bus.write & selected):
                    m.d.sync += written[name].eq(bus.w_data)
        m.d.comb += [bus.ready.eq(core.ready), bus.r_data.eq(core.r_data | word)]
        return m
