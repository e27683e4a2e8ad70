"""The register map."""

from ..core.registers import (
    ADDRESS_BITS,
    CORE_ID,
    MAP_VERSION,
    RANDOMIZERS,
    REGISTERS,
    Access,
    Field,
    Register,
)

__all__ = [
    "ADDRESS_BITS",
    "CORE_ID",
    "MAP_VERSION",
    "RANDOMIZERS",
    "REGISTERS",
    "Access",
    "Field",
    "Register",
]
