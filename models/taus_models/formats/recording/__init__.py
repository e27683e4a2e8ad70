"""Recordings of samples: SigMF, WAV and raw files in, SigMF out. All of it is streamed."""

from .captures import Capture
from .readers import open_recording
from .samples import Recording
from .writer import SigmfWriter

__all__ = ["Capture", "Recording", "SigmfWriter", "open_recording"]
