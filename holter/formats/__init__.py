"""From a file to a `Recording`, whose samples are read in blocks."""

from holter.formats.messages import InputError
from holter.formats.opening import open_recording
from holter.formats.recording import Recording

__all__ = ["InputError", "Recording", "open_recording"]
