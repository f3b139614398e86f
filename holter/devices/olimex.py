"""Olimex SHIELD-EKG-EMG and other OpenEEG P2 boards.

A frame is A5 5A, the version 02, a counter, six big-endian 10-bit channels and a byte of switches.
"""

import re

from holter.devices.decoder import Sample
from holter.devices.framing import NEED_MORE_BYTES, NOT_A_FRAME, CountedDecoder

FRAME_BYTES = 17
FRAME_HEADER_BYTES = 4
CHANNELS = 6
# A frame has no trailer, so a dropped byte is detected by the unused high bits, which must be 0.
FRAME_PATTERN = re.compile(rb"\xa5\x5a\x02.(?:[\x00-\x03].){6}[\x00-\x0f]", re.DOTALL)


class OlimexDecoder(CountedDecoder):
    name = "olimex"
    bauds = (57600, 115200)
    board = "Olimex SHIELD-EKG-EMG"
    fs = 250.0  # the sketch says 256, but its timer counts whole milliseconds
    sync = b"\xa5\x5a"
    counter_offset = 3

    def __init__(self, lead: str | int | None = None, fs: float | None = None) -> None:
        super().__init__(lead, fs)
        self._offsets = [FRAME_HEADER_BYTES + 2 * each for each in self._require_channels(CHANNELS)]

    def _frame_size_at(self, data: bytes, at: int) -> int:
        if len(data) - at < FRAME_BYTES:
            return NEED_MORE_BYTES
        return FRAME_BYTES if FRAME_PATTERN.match(data, at) else NOT_A_FRAME

    def _sample_in(self, frame: bytes) -> Sample:
        return [frame[offset] << 8 | frame[offset + 1] for offset in self._offsets]
