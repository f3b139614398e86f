"""Upside Down Labs Chords firmware, as used with BioAmp front ends."""

import re

from holter.devices.decoder import Command
from holter.devices.framing import NOT_A_FRAME, WAIT, CountedDecoder

# The reply to WHORU: samples a second, and channels (0 if that varies).
BOARDS = {
    "UNO-R3": (250, 6),
    "UNO-CLONE": (250, 6),
    "GENUINO-UNO": (250, 6),
    "NANO-CLASSIC": (250, 8),
    "NANO-CLONE": (250, 8),
    "MEGA-2560-R3": (250, 16),
    "MEGA-2560-CLONE": (250, 16),
    "UNO-R4": (500, 6),
    "RPI-PICO-RP2040": (500, 3),
    "NPG-LITE": (500, 0),
    "STM32F4-BLACK-PILL": (500, 8),
    "STM32G4-CORE-BOARD": (500, 16),
    "ESP32-S3": (500, 16),
    "GIGA-R1": (500, 6),
}
NAME = re.compile("|".join(BOARDS).encode())
MOST_CHANNELS = 32
OVERHEAD, END = 4, 0x01
COMMAND_PAUSE = 1.2  # the firmware takes a second of silence as the end of a command


class ChordsDecoder(CountedDecoder):
    name = "chords"
    bauds = (230400, 115200)
    streams_unasked = False
    board = "Chords"
    greeting = (Command(b"STOP\n", COMMAND_PAUSE), Command(b"WHORU\n", COMMAND_PAUSE))
    start = (Command(b"START\n", 0.0),)
    stop = (Command(b"STOP\n", 0.0),)
    sync = b"\xc7\x7c"
    counter_at = 2

    def __init__(self, lead: str | int | None = None, fs: float | None = None) -> None:
        super().__init__(lead, fs)
        self._offset = 3 + 2 * self._channel_among(MOST_CHANNELS)
        self._size = 0
        self._named_size = 0

    def _read_banner(self, text: bytes) -> None:
        if names := NAME.findall(text):
            name = names[-1].decode()
            rate, channels = BOARDS[name]
            self.board, self.fs = f"Chords {name}", float(rate)
            self._named_size = OVERHEAD + 2 * channels if channels else 0

    def _measure(self, data: bytes, at: int) -> int:
        if not self._size:
            size = self._learn_size(data, at)
            if size in (WAIT, NOT_A_FRAME):
                return size
            self._channel_among((size - OVERHEAD) // 2)
            self._size = size
        if len(data) - at < self._size:
            return WAIT
        return self._size if data[at + self._size - 1] == END else NOT_A_FRAME

    def _learn_size(self, data: bytes, at: int) -> int:
        """The spacing of consecutive frames: sketches get edited, so the name is only a hint."""
        for size in range(OVERHEAD + 2, OVERHEAD + 2 * MOST_CHANNELS + 1, 2):
            if len(data) - at < size:
                return WAIT
            if data[at + size - 1] != END:
                continue
            if size == self._named_size:
                return size
            if len(data) - at < size + 3:
                return WAIT
            if data.startswith(self.sync + bytes([(data[at + 2] + 1) % 256]), at + size):
                return size
        return NOT_A_FRAME

    def _value(self, frame: bytes) -> float:
        return frame[self._offset] << 8 | frame[self._offset + 1]
