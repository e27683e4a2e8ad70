"""The mailbox, with a source that idles and a host that takes its time."""

import cocotb

from taus_hdl.board.mailbox import Mailbox
from taus_models.board.design import MAILBOX_BYTES, RUN_BYTES

from .. import kit
from ..streams import frame_fields, give

_COUNTS = 2 * MAILBOX_BYTES
_REPLY = ["reply_byte", "reply_place", "reply_more"]


@kit.bench(idles=("always", "random"))
async def keeps_each_byte_until_it_is_taken(dut: kit.Dut, idles: str) -> None:
    rng = kit.generator()
    data, taken, filled = rng.bytes(2 * _COUNTS + 100), 0, False
    await kit.start(dut)
    cocotb.start_soon(give(dut, "commands", frame_fields(data), idles))
    while taken < len(data):
        await kit.idle(dut, int(rng.integers(1, 6 * MAILBOX_BYTES)) if filled else 6 * MAILBOX_BYTES)
        waiting = (int(dut.written.value) - taken) % _COUNTS
        assert waiting <= MAILBOX_BYTES and (filled or waiting == MAILBOX_BYTES)
        filled, size = True, int(rng.integers(waiting + 1))
        if size:
            places, more = rng.permutation(size) + taken, rng.random(size) < 0.8
            rows = (Mailbox.latency + 1) * size
            requests = {"request_place": places, "request_more": more}
            held = {name: values.repeat(Mailbox.latency + 1) for name, values in requests.items()}
            got = await kit.play(dut, held, _REPLY, at=range(Mailbox.latency, rows, Mailbox.latency + 1))
            kit.expect("byte", got["reply_byte"], [data[place] for place in places])
            kit.expect("place", got["reply_place"], (places + 1) % MAILBOX_BYTES)
            kit.expect("more", got["reply_more"], more & ((places + 1) % RUN_BYTES > 0))
        taken += size
        dut.taken.value = taken % _COUNTS
