"""Plays a recording, with its gaps and its tuning, through the ground receiver."""

from .player import Playback

__all__ = ["Playback"]
