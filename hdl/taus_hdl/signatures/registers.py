"""Between the register file and the stages, made from what each stage declares."""

from collections.abc import Iterable
from typing import Any

from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from taus_models.core.registers import REGISTERS, Access, Register
from taus_models.core.stages import Stage


def shape_of(register: Register) -> Any:
    """A plain number, or a structure of the register's fields."""
    widths = {field.name: field.width for field in register.fields}
    return register.width if list(widths) == ["value"] else data.StructLayout(widths)


def wires(stage: Stage) -> dict[str, tuple[Register, str]]:
    """By the name of its port: each register that the stage is wired to, and the field, or "" for all."""
    paths = (path.partition(".") for path in stage.wired)
    return {field or name: (REGISTERS[name], field) for name, _, field in paths}


def is_reading(register: Register) -> bool:
    """Whether the stage drives it, and not the host."""
    return register.access in (Access.READ, Access.STICKY)


class StageRegisters(wiring.Signature):
    """A stage's settings, and its readings and faults the other way. The register map has their units.

    A fault that is high for a clock sets its sticky bit.
    """

    def __init__(self, stage: Stage) -> None:
        members = {}
        for name, (register, field) in wires(stage).items():
            shape = shape_of(register)[field].shape if field else shape_of(register)
            members[name] = In(shape) if is_reading(register) else Out(shape)
        super().__init__(members)


class ChainRegisters(wiring.Signature):
    """`StageRegisters` for each of these stages that is wired to any, by the stage's name."""

    def __init__(self, stages: Iterable[Stage]) -> None:
        super().__init__({stage.name: Out(StageRegisters(stage)) for stage in stages if stage.wired})


class Restarts(wiring.Signature):
    """Each holds its side of the core at its start. `changed` lasts a clock, when a setting is written."""

    def __init__(self) -> None:
        super().__init__({"receiver": Out(1, init=1), "transmitter": Out(1, init=1), "changed": Out(1)})
