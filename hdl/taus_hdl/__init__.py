"""The taus gateware, in Amaranth."""

from taus_models.core.options import BuildOptions

from .bus.registers import RegisterBus
from .drop_in import DropIn
from .signatures.samples import SampleStream
from .transponder import Transponder

__all__ = ["BuildOptions", "DropIn", "RegisterBus", "SampleStream", "Transponder"]
