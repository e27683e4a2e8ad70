"""The settings that the sample paths need in flip-flops. The rest live only in the sequencer's memory."""

from typing import Any

from amaranth.lib import data

from taus_models.core.options import BuildOptions
from taus_models.core.registers import REGISTERS, Access, Register

_REGENERATIVE = ("mode", "ranging_index", "telemetry_index", "chip_samples")
_HELD = (
    "control",
    "mode",
    "ranging_code",
    "block_last",
    *(name for name, register in REGISTERS.items() if register.access == Access.TRANSMITTER),
)


def shape_of(register: Register) -> Any:
    """A plain number, or a structure of the register's fields."""
    widths = {field.name: field.width for field in register.fields}
    return register.width if list(widths) == ["value"] else data.StructLayout(widths)


def held_registers(options: BuildOptions) -> list[Register]:
    return [REGISTERS[name] for name in _HELD if options.regenerative or name not in _REGENERATIVE]


Settings = data.StructLayout({name: shape_of(REGISTERS[name]) for name in _HELD})
