"""The two ways to run a transponder."""

from taus_models.core.configure import Configuration
from taus_models.errors import InputError
from taus_models.transponder import CommandEngine, Transponder

__all__ = ["open_engine"]


def open_engine(name: str, configuration: Configuration) -> CommandEngine:
    """A started core: "rtl" is the emitted Verilog, compiled on first use, and "model" the golden model."""
    if name == "model":
        return Transponder(configuration)
    if name == "rtl":
        from .compiled import CompiledTransponder  # the model needs neither Amaranth nor a compiler

        return CompiledTransponder(configuration)
    raise InputError(f"there is no engine {name!r}: choose rtl or model")
