"""The bit-true golden model of the transponder."""

from .engine import CommandEngine, Engine, FrameEngine, Samples, Status, Trace
from .transponder import Transponder

__all__ = ["CommandEngine", "Engine", "FrameEngine", "Samples", "Status", "Trace", "Transponder"]
