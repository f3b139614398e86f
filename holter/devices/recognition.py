"""The list of protocols, and detection of the protocol from a board's bytes."""

from holter.devices.bitalino import BitalinoDecoder
from holter.devices.chords import ChordsDecoder
from holter.devices.cyton import CytonDecoder
from holter.devices.decoder import Decoder
from holter.devices.olimex import OlimexDecoder
from holter.devices.protocentral import ProtoCentralDecoder
from holter.devices.text import TextDecoder
from holter.devices.text_lines import LEAD_OFF_LINE

PROTOCOLS: dict[str, type[Decoder]] = {
    "text": TextDecoder,
    "olimex": OlimexDecoder,
    "protocentral": ProtoCentralDecoder,
    "chords": ChordsDecoder,
    "cyton": CytonDecoder,
    "bitalino": BitalinoDecoder,
}
PACKETS_TO_RECOGNISE = 12


def recognise(data: bytes) -> str | None:
    """The name of the protocol that decodes `data`. None for garbage, a banner or too few bytes."""
    # Text is tried last, because binary frames can hold a digit between two line ends.
    for name, decoder_class in reversed(PROTOCOLS.items()):
        decoder = decoder_class()
        decoder.feed(data)
        if decoder.packets >= max(PACKETS_TO_RECOGNISE, 2 * decoder.lost_samples):
            return name
    # A text board whose electrodes are off prints no numbers. The last line may be incomplete.
    lines = data.decode("ascii", "replace").splitlines()[-PACKETS_TO_RECOGNISE - 1 : -1]
    lead_off_lines = [line for line in lines if line.isprintable() and LEAD_OFF_LINE.search(line)]
    return "text" if len(lead_off_lines) == PACKETS_TO_RECOGNISE else None
