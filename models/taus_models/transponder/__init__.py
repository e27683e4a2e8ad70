"""The bit-true golden model of the transponder."""

from .engine import CommandEngine, Engine, Samples, Status, Trace
from .transponder import Transponder

__all__ = ["CommandEngine", "Engine", "Samples", "Status", "Trace", "Transponder"]
