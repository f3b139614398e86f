"""ProtoCentral boards in OpenView framing, told apart by the length of their payload."""

import re
import struct
from math import nan
from typing import NamedTuple

from holter.devices.framing import NOT_A_FRAME, WAIT, FramedDecoder


class Layout(NamedTuple):
    board: str
    fs: float
    ecg: str  # struct format, from the start of the payload
    zero_when_off: bool = False


HEADER, TRAILER = 5, b"\x00\x0b"
HEALTHYPI_4 = Layout("HealthyPi 4", 125.0, "<h")
ADS1292R = Layout("ProtoCentral ADS1292R", 125.0, "<h", zero_when_off=True)
# By length (two bytes) and type. None is a valid frame with no ECG in it.
LAYOUTS = {
    b"\x08\x00\x02": ADS1292R,
    b"\x09\x00\x02": ADS1292R,
    # Each library packs this word otherwise, but all of them linearly.
    b"\x0c\x00\x02": Layout("ProtoCentral MAX30003 or MAX30001", 125.0, "<i"),
    b"\x14\x00\x02": HEALTHYPI_4,
    b"\x16\x00\x02": Layout("HealthyPi 5", 128.0, "<i"),
    b"\x32\x00\x03": Layout("HealthyPi 5", 128.0, "<8i"),
    b"\x13\x00\x04": None,
}
LEAD_STATUS_AT, LEAD_OFF_BITS = HEADER + 19, 0x1F
LOG_LINE = re.compile(rb"[ -~]{4,}(?:\r?\n|\Z)")


class ProtoCentralDecoder(FramedDecoder):
    name = "protocentral"
    bauds = (57600, 115200)
    board = "ProtoCentral"
    sync = b"\x0a\xfa"

    def __init__(self, lead: str | int | None = None, fs: float | None = None) -> None:
        super().__init__(lead, fs)
        self._channel_among(1)

    def resume(self) -> None:
        super().resume()
        self._started = False
        self._damaged_bytes = 0
        self._zeros = 0

    def _measure(self, data: bytes, at: int) -> int:
        if len(data) - at < HEADER:
            return WAIT
        if data[at + 2 : at + HEADER] not in LAYOUTS:
            return NOT_A_FRAME
        size = HEADER + data[at + 2] + len(TRAILER)
        if len(data) - at < size:
            return WAIT
        return size if data.endswith(TRAILER, at, at + size) else NOT_A_FRAME

    def _take(self, frame: bytes) -> None:
        # With no counter, only skipped bytes tell of lost frames; log text replaces none.
        if self._skipped and self._started:
            self._damaged_bytes += self._skipped - sum(map(len, LOG_LINE.findall(self._between)))
        layout = LAYOUTS[frame[2:HEADER]]
        if layout is None:
            return
        self.board, self.fs, self._started = layout.board, layout.fs, True
        values = struct.unpack_from(layout.ecg, frame, HEADER)
        self._lose(round(self._damaged_bytes / len(frame)) * len(values))
        self._damaged_bytes = 0
        # A live signal crosses zero too, but does not stay there for a second.
        self._zeros = self._zeros + 1 if layout.zero_when_off and values[0] == 0 else 0
        flagged = layout is HEALTHYPI_4 and frame[LEAD_STATUS_AT] & LEAD_OFF_BITS
        self._samples += (nan,) if flagged or self._zeros > layout.fs else values
