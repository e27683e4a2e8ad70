"""Every port of the core's blocks that is wider than a bit has a line of its own, with its scaling."""

import re

from amaranth import Fragment, Shape
from amaranth.lib import stream, wiring

from taus_hdl import Transponder
from taus_hdl.signatures.registers import StageRegisters
from taus_verif.benches.bench import FULL


def blocks(fragment):
    yield from (each for each in fragment.origins or () if isinstance(each, wiring.Component))
    for inner, _, _ in fragment.subfragments:
        yield from blocks(inner)


def undescribed(owner, signature):
    """Streams carry bytes, bits and symbols, and the register map has the units of registers."""
    for name, member in signature.members.items():
        if member.is_port:
            if Shape.cast(member.shape).width > 1 and not re.search(
                rf"^    {name}  ", owner.__doc__, re.MULTILINE
            ):
                yield f"{type(owner).__name__}.{name}"
        else:
            inner = member.signature.flip() if member.flow == wiring.In else member.signature
            if not isinstance(inner, stream.Signature | StageRegisters):
                yield from undescribed(inner, inner)


def test_each_wide_port_is_described():
    core = Transponder(FULL)
    ours = [b for b in blocks(Fragment.get(core, None)) if type(b).__module__.startswith("taus_hdl")]
    assert len(ours) > 25
    assert {port for block in ours for port in undescribed(block, block.signature)} == set()
