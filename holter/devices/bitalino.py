"""BITalino, set to send one to three analogue inputs.

A frame has no sync byte. Its last byte holds a 4-bit sequence number and a 4-bit CRC, and the
10-bit samples are packed into the bytes before it, in the order of the inputs.
"""

from typing import Self

from holter.devices.decoder import Command
from holter.devices.framing import NEED_MORE_BYTES, NOT_A_FRAME, FramedDecoder

ONE_INPUT_FRAME_BYTES = 3
TWO_INPUT_FRAME_BYTES = 4
THREE_INPUT_FRAME_BYTES = 6
STATUS_BITS = 12  # the sequence number, the CRC and the digital inputs
SAMPLE_BITS = 10
SEQUENCE_MODULUS = 16
CRC_POLYNOMIAL = 0b10011  # x^4 + x + 1
# Random bytes pass the CRC 1 time in 16, so synchronising needs this many good frames in a row.
FRAMES_TO_SYNCHRONISE = 4
LEAD_OF_INPUT = {f"A{number + 1}": str(number) for number in range(6)}
RATE_COMMANDS = {100: b"\x83", 1000: b"\xc3"}  # by Hz; 1 and 10 Hz are too slow for an ECG
COMMAND_PAUSE_S = 0.1


def _crc_remainder(bits: int) -> int:
    while bits > 0xF:
        bits ^= CRC_POLYNOMIAL << (bits.bit_length() - CRC_POLYNOMIAL.bit_length())
    return bits


# A CRC is linear, so a frame's remainder is the XOR of its bytes' remainders. The table is indexed
# by a byte's distance from the end of the frame, and then by its value.
CRC_TABLE = [
    [_crc_remainder(byte << (8 * distance)) for byte in range(256)]
    for distance in range(THREE_INPUT_FRAME_BYTES)
]


def _sequence_number(data: bytes, at: int, size: int) -> int | None:
    """The sequence number of the frame at `data[at]`, or None if its CRC is wrong."""
    last = at + size - 1
    remainder = 0
    for distance in range(size):
        remainder ^= CRC_TABLE[distance][data[last - distance]]
    return None if remainder else data[last] >> 4


class BitalinoDecoder(FramedDecoder):
    """If no lead is named, it asks for A1 and A2, and decodes A2 until `select_input` is called."""

    DEFAULT_INPUTS = (1, 0)  # A2 and A1; the ECG is more often on A2
    name = "bitalino"
    bauds = (115200,)
    needs_start_command = True
    board = "BITalino"
    counts_per_mv = 1024 * 1100 / 3300  # 10 bits over 3300 mV, after a gain of 1100
    zero = 512.0
    reset_commands = stop_commands = (Command(b"\x00", COMMAND_PAUSE_S),)
    sync = b""

    def __init__(self, lead: str | int | None = None, fs: float | None = None) -> None:
        super().__init__(lead, fs)
        rate = min(RATE_COMMANDS, key=lambda rate: abs(rate - (fs or 1000)))
        self.fs = float(rate)
        self.used = tuple(LEAD_OF_INPUT.get(name.upper(), name) for name in self.used)
        inputs: tuple[int, ...] = self.DEFAULT_INPUTS
        if lead is not None:
            inputs = tuple(self._require_channels(len(LEAD_OF_INPUT)))
        # Bit 0 starts the acquisition, and bits 2 to 7 select the inputs A1 to A6.
        acquire = bytes([0x01 | sum(0x04 << each for each in inputs)])
        self.start_commands = (Command(RATE_COMMANDS[rate], COMMAND_PAUSE_S), Command(acquire, 0.0))
        self._input = inputs[0]
        self._size = 0  # of a frame in bytes; 0 until it is known
        self._slots = [0]  # the place of each lead in a frame
        if len(self.used) > 1:
            self._size = TWO_INPUT_FRAME_BYTES if len(inputs) == 2 else THREE_INPUT_FRAME_BYTES
            self._slots = [sorted(inputs).index(each) for each in inputs]

    @property
    def frame_size(self) -> int:
        return self._size or TWO_INPUT_FRAME_BYTES

    def select_input(self, number: int) -> Self:
        """Choose which input of a two-input frame is decoded: 0 for A1, or 1 for A2."""
        self._input = number
        self.used = (str(number),)
        if self._size == TWO_INPUT_FRAME_BYTES:
            self._slots = [number]
        return self

    def resynchronise(self) -> None:
        super().resynchronise()
        self._next_sequence: int | None = None

    def _frame_size_at(self, data: bytes, at: int) -> int:
        if self._size:
            return self._try_size(data, at, self._size)
        # A capture file may have been made with either size.
        size = self._try_size(data, at, ONE_INPUT_FRAME_BYTES)
        return self._try_size(data, at, TWO_INPUT_FRAME_BYTES) if size == NOT_A_FRAME else size

    def _try_size(self, data: bytes, at: int, size: int) -> int:
        if len(data) - at < size:
            return NEED_MORE_BYTES
        sequence = _sequence_number(data, at, size)
        if sequence is None:
            return NOT_A_FRAME
        if sequence == self._next_sequence and not self._skipped_count:
            return size
        for ahead in range(1, FRAMES_TO_SYNCHRONISE):
            if len(data) - at < (ahead + 1) * size:
                return NEED_MORE_BYTES
            expected = (sequence + ahead) % SEQUENCE_MODULUS
            if _sequence_number(data, at + ahead * size, size) != expected:
                return NOT_A_FRAME
        return size

    def _decode_frame(self, frame: bytes) -> None:
        if not self._size and len(frame) == TWO_INPUT_FRAME_BYTES:
            self.used = (str(self._input),)
            self._slots = self._require_channels(len(self.DEFAULT_INPUTS))
        self._size = len(frame)
        sequence = frame[-1] >> 4
        expected = self._next_sequence
        if expected is not None and (self._skipped_count or sequence != expected):
            missing = (sequence - expected) % SEQUENCE_MODULUS
            # The skipped bytes show how many times the sequence number wrapped around in the gap.
            damaged = self._skipped_count / self._size
            wraps = max(0, round((damaged - missing) / SEQUENCE_MODULUS))
            self._add_missing(missing + SEQUENCE_MODULUS * wraps)
        self._next_sequence = (sequence + 1) % SEQUENCE_MODULUS
        bits = int.from_bytes(frame, "little")
        for slot in self._slots:
            shift = 8 * self._size - STATUS_BITS - SAMPLE_BITS * (slot + 1)
            self._samples.append(bits >> shift & (1 << SAMPLE_BITS) - 1)
