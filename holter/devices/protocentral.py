"""ProtoCentral boards, in the frame format of their OpenView program.

A frame is 0A FA, the payload's length (two bytes) and type, the payload, and 00 0B. It has no
counter. The payload's length and type identify the board, except that three boards share a payload
of three words. These are told apart by how often the second and the third word change.
"""

import re
import struct
from collections import deque
from math import nan
from typing import NamedTuple

from holter.devices.framing import NEED_MORE_BYTES, NOT_A_FRAME, FramedDecoder


class Payload(NamedTuple):
    board: str
    fs: float
    ecg_format: str  # for `struct`; the ECG is at the start of the payload
    zero_means_lead_off: bool = False


FRAME_HEADER_BYTES = 5
TRAILER = b"\x00\x0b"
HEALTHYPI_4 = Payload("HealthyPi 4", 125.0, "<h")
ADS1292R = Payload("ProtoCentral ADS1292R", 125.0, "<h", zero_means_lead_off=True)
# Each library puts the sample in different bits of this word. That changes only the scale.
MAX3000X = Payload("ProtoCentral MAX30003 or MAX30001", 125.0, "<i")
MAX30001 = Payload("ProtoCentral MAX30001", 128.0, "<i")  # with today's firmware
ADS1293 = Payload("ProtoCentral ADS1293", 200.0, "<i")
ADS1293_CHANNELS = 3
THREE_WORDS = struct.Struct("<3i")
# In so many frames, a word that is sampled in each takes nearly as many values. The MAX30001's
# impedance, at half the rate, takes about half as many. A heart rate or an RR interval takes two.
FRAMES_COMPARED = 12
FEWEST_VALUES_OF_LEAD = 9
FEWEST_VALUES_OF_IMPEDANCE = 4
OLD_MAX30001_FLAGS = {0, 0xFF}  # Its third word says whether this frame has an impedance.
# By the length and type in the header. None is a valid frame with no ECG in it.
PAYLOADS = {
    b"\x06\x00\x02": Payload("ProtoCentral MAX86150", 200.0, "<h"),
    b"\x08\x00\x02": ADS1292R,
    b"\x09\x00\x02": ADS1292R,
    b"\x0c\x00\x02": MAX3000X,
    b"\x14\x00\x02": HEALTHYPI_4,
    b"\x16\x00\x02": Payload("HealthyPi 5", 128.0, "<i"),
    b"\x32\x00\x03": Payload("HealthyPi 5", 128.0, "<8i"),
    b"\x13\x00\x04": None,
}
LEAD_STATUS_OFFSET = FRAME_HEADER_BYTES + 19  # in a HealthyPi 4 frame
LEAD_OFF_BITS = 0x1F
LOG_LINE = re.compile(rb"[ -~]{4,}(?:\r?\n|\Z)")


class ProtoCentralDecoder(FramedDecoder):
    name = "protocentral"
    bauds = (57600, 115200)
    board = "ProtoCentral"
    sync = b"\x0a\xfa"

    def __init__(self, lead: str | int | None = None, fs: float | None = None) -> None:
        super().__init__(lead, fs)
        self._channels = self._require_channels(ADS1293_CHANNELS)
        self._expects_ads1293 = self._channels != [0]
        self._three_word_board = MAX3000X
        self._recent_words: deque[tuple[int, ...]] = deque(maxlen=FRAMES_COMPARED)

    def resynchronise(self) -> None:
        super().resynchronise()
        self._has_seen_ecg = False
        self._damaged_bytes = 0  # since the last frame with an ECG
        self._zeros_in_a_row = 0

    def _frame_size_at(self, data: bytes, at: int) -> int:
        if len(data) - at < FRAME_HEADER_BYTES:
            return NEED_MORE_BYTES
        if data[at + 2 : at + FRAME_HEADER_BYTES] not in PAYLOADS:
            return NOT_A_FRAME
        size = FRAME_HEADER_BYTES + data[at + 2] + len(TRAILER)
        if len(data) - at < size:
            return NEED_MORE_BYTES
        return size if data.endswith(TRAILER, at, at + size) else NOT_A_FRAME

    def _decode_frame(self, frame: bytes) -> None:
        # Lost frames are estimated from the skipped bytes. Log messages do not count as damage.
        if self._skipped_count and self._has_seen_ecg:
            log_bytes = sum(map(len, LOG_LINE.findall(self._skipped_tail)))
            self._damaged_bytes += self._skipped_count - log_bytes
        payload = PAYLOADS[frame[2:FRAME_HEADER_BYTES]]
        if payload is None:
            return
        if self._expects_ads1293:
            self._decode_ads1293(frame, payload)
            return
        if payload is MAX3000X:
            payload = self._identify(frame)
        self.board = payload.board
        self.fs = payload.fs
        self._has_seen_ecg = True
        values = struct.unpack_from(payload.ecg_format, frame, FRAME_HEADER_BYTES)
        self._add_damaged_frames(len(frame), len(values))

        if payload.zero_means_lead_off and values[0] == 0:
            self._zeros_in_a_row += 1
        else:
            self._zeros_in_a_row = 0
        # A real signal crosses zero too, but does not stay there for a second.
        stays_at_zero = self._zeros_in_a_row > payload.fs
        reports_lead_off = payload is HEALTHYPI_4 and frame[LEAD_STATUS_OFFSET] & LEAD_OFF_BITS
        self._samples += (nan,) if stays_at_zero or reports_lead_off else values

    def _identify(self, frame: bytes) -> Payload:
        """Which board sends these three words. It is a MAX30003 until they show another."""
        if self._three_word_board == MAX3000X:
            self._recent_words.append(THREE_WORDS.unpack_from(frame, FRAME_HEADER_BYTES))
            _, second, third = map(set, zip(*self._recent_words, strict=True))
            is_full = len(self._recent_words) == FRAMES_COMPARED
            if max(len(second), len(third)) >= FEWEST_VALUES_OF_LEAD:
                self._three_word_board = ADS1293
            elif is_full and len(second) >= FEWEST_VALUES_OF_IMPEDANCE:
                is_todays = len(third) < FEWEST_VALUES_OF_IMPEDANCE and third != OLD_MAX30001_FLAGS
                self._three_word_board = MAX30001 if is_todays else MAX3000X
        return self._three_word_board

    def _decode_ads1293(self, frame: bytes, payload: Payload) -> None:
        if payload is not MAX3000X:
            if self.fs is None:
                self.board = payload.board
                self._require_channels(1)
            self._damaged_bytes += len(frame)  # After good frames, this is a damaged header.
            return
        self.board, self.fs = ADS1293.board, ADS1293.fs
        self._has_seen_ecg = True
        self._add_damaged_frames(len(frame), 1)
        values = THREE_WORDS.unpack_from(frame, FRAME_HEADER_BYTES)
        self._samples += [values[channel] for channel in self._channels]

    def _add_damaged_frames(self, frame_bytes: int, samples_in_frame: int) -> None:
        self._add_missing(round(self._damaged_bytes / frame_bytes) * samples_in_frame)
        self._damaged_bytes = 0
