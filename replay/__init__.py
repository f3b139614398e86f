"""Recordings as streams: files read in blocks, at full speed or paced in real time."""

from replay.formats import open_recording
from replay.pacer import pace
from replay.recording import InputError, Recording

__all__ = ["InputError", "Recording", "open_recording", "pace"]
