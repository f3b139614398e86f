"""Upside Down Labs Chords firmware, as used with BioAmp front ends.

A frame is C7 7C, a counter, a big-endian 16-bit value for each channel, and 01. Neither the number
of channels nor the rate is in the frame. The first is learnt from the spacing of the frames, and
the second from the name that the board gives in reply to WHORU.
"""

import re

from holter.devices.decoder import Command, Sample
from holter.devices.framing import COUNTER_MODULUS, NEED_MORE_BYTES, NOT_A_FRAME, CountedDecoder

# For each name: the rate in Hz, and the number of channels (0 if that varies).
RATE_AND_CHANNELS = {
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
BOARD_NAME = re.compile("|".join(RATE_AND_CHANNELS).encode())
MAX_CHANNELS = 32
FRAME_HEADER_BYTES = 3
OVERHEAD_BYTES = FRAME_HEADER_BYTES + 1
END_BYTE = 0x01
COMMAND_PAUSE_S = 1.2  # the firmware takes a second of silence as the end of a command


class ChordsDecoder(CountedDecoder):
    name = "chords"
    bauds = (230400, 115200)
    needs_start_command = True
    states_rate = True  # by the name in its banner, without which it has no `fs`
    board = "Chords"
    reset_commands = (Command(b"STOP\n", COMMAND_PAUSE_S), Command(b"WHORU\n", COMMAND_PAUSE_S))
    start_commands = (Command(b"START\n", 0.0),)
    stop_commands = (Command(b"STOP\n", 0.0),)
    sync = b"\xc7\x7c"
    counter_offset = 2

    def __init__(self, lead: str | int | None = None, fs: float | None = None) -> None:
        super().__init__(lead, fs)
        self._offsets = [
            FRAME_HEADER_BYTES + 2 * each for each in self._require_channels(MAX_CHANNELS)
        ]
        self._size = 0  # of a frame in bytes; 0 until it is known
        self._size_from_name = 0

    def _read_banner(self, text: bytes) -> None:
        if names := BOARD_NAME.findall(text):
            name = names[-1].decode()
            rate, channels = RATE_AND_CHANNELS[name]
            self.board = f"Chords {name}"
            self.fs = float(rate)
            self._size_from_name = OVERHEAD_BYTES + 2 * channels if channels else 0

    def _frame_size_at(self, data: bytes, at: int) -> int:
        if not self._size:
            size = self._learn_size(data, at)
            if size in (NEED_MORE_BYTES, NOT_A_FRAME):
                return size
            self._require_channels((size - OVERHEAD_BYTES) // 2)
            self._size = size
        if len(data) - at < self._size:
            return NEED_MORE_BYTES
        return self._size if data[at + self._size - 1] == END_BYTE else NOT_A_FRAME

    def _learn_size(self, data: bytes, at: int) -> int:
        """Find the distance to the next frame. Users edit sketches, so the name is only a hint."""
        for channels in range(1, MAX_CHANNELS + 1):
            size = OVERHEAD_BYTES + 2 * channels
            if len(data) - at < size:
                return NEED_MORE_BYTES
            if data[at + size - 1] != END_BYTE:
                continue
            if size == self._size_from_name:
                return size
            if len(data) - at < size + FRAME_HEADER_BYTES:
                return NEED_MORE_BYTES
            next_counter = (data[at + self.counter_offset] + 1) % COUNTER_MODULUS
            if data.startswith(self.sync + bytes([next_counter]), at + size):
                return size
        return NOT_A_FRAME

    def _sample_in(self, frame: bytes) -> Sample:
        return [frame[offset] << 8 | frame[offset + 1] for offset in self._offsets]
