"""The list of protocols, and detection of the protocol from a board's bytes."""

from math import isnan

from holter.devices.bitalino import BitalinoDecoder
from holter.devices.chords import ChordsDecoder
from holter.devices.cyton import CytonDecoder
from holter.devices.decoder import Decoder
from holter.devices.olimex import OlimexDecoder
from holter.devices.polar_log import PolarDecoder
from holter.devices.protocentral import ProtoCentralDecoder
from holter.devices.text import TextDecoder
from holter.devices.text_lines import LEAD_OFF_LINE, parse_line

PROTOCOLS: dict[str, type[Decoder]] = {
    "text": TextDecoder,
    "olimex": OlimexDecoder,
    "protocentral": ProtoCentralDecoder,
    "chords": ChordsDecoder,
    "cyton": CytonDecoder,
    "bitalino": BitalinoDecoder,
    "polar": PolarDecoder,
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
    lead_off_lines = [line for line in lines if _tells_of_lead_off(line)]
    return "text" if len(lead_off_lines) == PACKETS_TO_RECOGNISE else None


def _tells_of_lead_off(text: str) -> bool:
    """Whether the line as a whole says so, or one of its columns."""
    if text.isprintable() and LEAD_OFF_LINE.search(text):
        return True
    line = parse_line(text, 0, allow_missing=True)
    return bool(line.labels) and any(map(isnan, line.values))
