"""Serial ECG boards: one decoder for each wire format."""

from holter.devices.decoder import Command, Decoder
from holter.devices.recognition import PROTOCOLS, recognise

__all__ = ["PROTOCOLS", "Command", "Decoder", "recognise"]
