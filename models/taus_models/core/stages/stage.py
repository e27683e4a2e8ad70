"""What a stage declares, and how the register map is composed from the declarations."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace

from ..register_layout import Field, Register


@dataclass(frozen=True)
class Option:
    """A part that can be left out, with its bit in the register `options`."""

    name: str
    bit: int
    doc: str


@dataclass(frozen=True)
class Share:
    """A stage's field in a register that several stages have a part in. `bit` is its lowest."""

    register: Register
    bit: int
    field: Field


@dataclass(frozen=True)
class Stage:
    """One box of the block diagram, for gateware and golden model alike.

    `latency` is in samples. `wired` names the registers, or "register.field"s, that the stage's gateware
    reads or drives; its others belong to the control program. A stage with `needs` is built only if one of
    those options is, and one with `unless` only if none of those is.
    """

    name: str
    latency: int = 0
    options: tuple[Option, ...] = ()
    registers: tuple[Register | Share, ...] = ()
    wired: tuple[str, ...] = ()
    needs: tuple[str, ...] = ()
    unless: tuple[str, ...] = ()

    def is_built(self, features: Collection[str]) -> bool:
        needed = not self.needs or any(name in features for name in self.needs)
        return needed and not any(name in features for name in self.unless)


def compose_options(stages: Iterable[Stage]) -> tuple[Option, ...]:
    """In the order of their bits, which must have no gap and no double."""
    options = sorted((option for stage in stages for option in stage.options), key=lambda option: option.bit)
    for bit, option in enumerate(options):
        if option.bit != bit:
            raise ValueError(f"the option {option.name} has bit {option.bit}, and the next free one is {bit}")
    return tuple(options)


def compose_registers(stages: Iterable[Stage], words: int) -> dict[str, Register]:
    """The map, in the order of its addresses. It must fit `words`, and nothing in it may overlap."""
    declared = [each for stage in stages for each in stage.registers]
    shared: dict[Register, Register] = {}
    for share in sorted((each for each in declared if isinstance(each, Share)), key=lambda share: share.bit):
        so_far = shared.get(share.register, share.register)
        if share.bit != so_far.width:
            raise ValueError(
                f"{so_far.name}.{share.field.name} is at bit {share.bit}, "
                f"and the next free one is {so_far.width}"
            )
        shared[share.register] = replace(so_far, fields=(*so_far.fields, share.field))

    whole = [*shared.values(), *(each for each in declared if isinstance(each, Register))]
    registers: dict[str, Register] = {}
    free = 0
    for register in sorted(whole, key=lambda register: register.address):
        if register.name in registers:
            raise ValueError(f"two registers are named {register.name}")
        if not free <= register.address <= words - register.words:
            raise ValueError(f"{register.name} is at word {register.address}, which is not free")
        registers[register.name], free = register, register.address + register.words
    return registers
