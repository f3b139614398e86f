"""Telling from a stretch of bytes which protocol a board speaks."""

from holter.devices.bitalino import BitalinoDecoder
from holter.devices.chords import ChordsDecoder
from holter.devices.cyton import CytonDecoder
from holter.devices.decoder import Decoder
from holter.devices.olimex import OlimexDecoder
from holter.devices.protocentral import ProtoCentralDecoder
from holter.devices.text import LEAD_OFF, TextDecoder

PROTOCOLS: dict[str, type[Decoder]] = {
    "text": TextDecoder,
    "olimex": OlimexDecoder,
    "protocentral": ProtoCentralDecoder,
    "chords": ChordsDecoder,
    "cyton": CytonDecoder,
    "bitalino": BitalinoDecoder,
}
ENOUGH_PACKETS = 12


def recognise(data: bytes) -> str | None:
    """The protocol that these bytes convincingly are; None for garbage, a banner or too little."""
    # Text goes last: binary frames can hold a digit between two line ends.
    for name, protocol in reversed(PROTOCOLS.items()):
        decoder = protocol()
        decoder.feed(data)
        if decoder.packets >= max(ENOUGH_PACKETS, 2 * decoder.lost_samples):
            return name
    # A board whose leads are off has printed no number yet.
    lines = data.decode("ascii", "replace").splitlines()[-ENOUGH_PACKETS - 1 : -1]
    leads_off = sum(line.isprintable() and bool(LEAD_OFF.search(line)) for line in lines)
    return "text" if leads_off == ENOUGH_PACKETS else None
