"""The running sums that the controller reads."""

from typing import Any

from amaranth import Cat, Module, Signal, Value

from ..signatures.control import SUM_BITS


def running_sum(m: Module, name: str, term: Value, ended: Value, carry: Any = 0, enable: Any = 1) -> Value:
    """Σ (term + carry) modulo 2³², held whenever `ended` is high: a clock after a block's last term."""
    total, held = Signal(SUM_BITS, name=f"{name}_total"), Signal(SUM_BITS, name=f"{name}_sum")
    with m.If(enable):
        m.d.sync += total.eq((Cat(1, total).as_signed() + Cat(carry, term).as_signed())[1:])
    with m.If(ended):
        m.d.sync += held.eq(total)
    return held
