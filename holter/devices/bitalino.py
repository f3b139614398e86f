"""BITalino, asked for one input or two: frames with a 4-bit sequence number and CRC."""

from typing import Self

from holter.devices.decoder import Command
from holter.devices.framing import NOT_A_FRAME, WAIT, FramedDecoder

ONE_INPUT, TWO_INPUTS = 3, 4  # bytes in a frame
INPUT_NAMES = {f"A{number + 1}": str(number) for number in range(6)}
FRAMES_TO_LOCK = 4  # with no sync byte, a single frame passes its CRC by chance 1 time in 16
RATE_COMMANDS = {100: b"\x83", 1000: b"\xc3"}  # 1 and 10 Hz are too slow for an ECG
PAUSE = 0.1


def _remainder(bits: int) -> int:
    """Of division by x^4 + x + 1."""
    while bits > 0xF:
        bits ^= 0b10011 << (bits.bit_length() - 5)
    return bits


# A CRC is linear, so each byte's share can be looked up on its own.
SHARES = [[_remainder(byte << 8 * place) for byte in range(256)] for place in range(TWO_INPUTS)]


def _sequence(data: bytes, at: int, size: int) -> int | None:
    """The frame's sequence number, or None if its CRC is wrong."""
    last, remainder = at + size - 1, 0
    for place in range(size):
        remainder ^= SHARES[place][data[last - place]]
    return None if remainder else data[last] >> 4


class BitalinoDecoder(FramedDecoder):
    """With no lead it asks for A1 and A2, and gives A2 until told otherwise."""

    USUAL_INPUTS = (1, 0)  # the likelier first
    name = "bitalino"
    bauds = (115200,)
    streams_unasked = False
    board = "BITalino"
    counts_per_mv = 1024 * 1100 / 3300
    zero = 512.0
    greeting = stop = (Command(b"\x00", PAUSE),)
    sync = b""

    def __init__(self, lead: str | int | None = None, fs: float | None = None) -> None:
        super().__init__(lead, fs)
        rate = min(RATE_COMMANDS, key=lambda rate: abs(rate - (fs or 1000)))
        self.fs = float(rate)
        self.lead = INPUT_NAMES.get(self.lead.upper(), self.lead)
        inputs = self.USUAL_INPUTS if lead is None else (self._channel_among(len(INPUT_NAMES)),)
        acquire = bytes([0x01 | sum(0x04 << each for each in inputs)])
        self.start = (Command(RATE_COMMANDS[rate], PAUSE), Command(acquire, 0.0))
        self._input, self._size = inputs[0], 0

    @property
    def frame_size(self) -> int:
        return self._size or TWO_INPUTS

    def on_input(self, number: int) -> Self:
        self._input, self.lead = number, str(number)
        return self

    def resume(self) -> None:
        super().resume()
        self._expected: int | None = None

    def _measure(self, data: bytes, at: int) -> int:
        if self._size:
            return self._measure_as(data, at, self._size)
        # A capture may have been asked for in either way.
        answers = (self._measure_as(data, at, size) for size in (ONE_INPUT, TWO_INPUTS))
        return next((answer for answer in answers if answer != NOT_A_FRAME), NOT_A_FRAME)

    def _measure_as(self, data: bytes, at: int, size: int) -> int:
        if len(data) - at < size:
            return WAIT
        first = _sequence(data, at, size)
        if first is None:
            return NOT_A_FRAME
        if first == self._expected and not self._skipped:
            return size
        for ahead in range(1, FRAMES_TO_LOCK):
            if len(data) - at < (ahead + 1) * size:
                return WAIT
            if _sequence(data, at + ahead * size, size) != (first + ahead) % 16:
                return NOT_A_FRAME
        return size

    def _take(self, frame: bytes) -> None:
        if not self._size and len(frame) == TWO_INPUTS:
            self.on_input(self._input)._channel_among(len(self.USUAL_INPUTS))
        sequence, self._size = frame[-1] >> 4, len(frame)
        if self._expected is not None and (self._skipped or sequence != self._expected):
            missing = (sequence - self._expected) % 16
            whole_turns = max(0, round((self._skipped / self._size - missing) / 16))
            self._lose(missing + 16 * whole_turns)
        self._expected = (sequence + 1) % 16
        if self._size == TWO_INPUTS and self._input:
            self._samples.append((frame[1] & 0x03) << 8 | frame[0])
        else:
            self._samples.append((frame[-2] & 0x0F) << 6 | frame[-3] >> 2)
