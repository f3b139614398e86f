"""Olimex SHIELD-EKG-EMG and other OpenEEG P2 boards."""

import re

from holter.devices.framing import NOT_A_FRAME, WAIT, CountedDecoder

SIZE = 17
# There is no trailer, so the unused high bits are what gives away a dropped byte.
FRAME = re.compile(rb"\xa5\x5a\x02.(?:[\x00-\x03].){6}[\x00-\x0f]", re.DOTALL)


class OlimexDecoder(CountedDecoder):
    name = "olimex"
    bauds = (57600, 115200)
    board = "Olimex SHIELD-EKG-EMG"
    fs = 250.0  # the sketch says 256, but its timer counts whole milliseconds
    sync = b"\xa5\x5a"
    counter_at = 3

    def __init__(self, lead: str | int | None = None, fs: float | None = None) -> None:
        super().__init__(lead, fs)
        self._offset = 4 + 2 * self._channel_among(6)

    def _measure(self, data: bytes, at: int) -> int:
        if len(data) - at < SIZE:
            return WAIT
        return SIZE if FRAME.match(data, at) else NOT_A_FRAME

    def _value(self, frame: bytes) -> float:
        return frame[self._offset] << 8 | frame[self._offset + 1]
