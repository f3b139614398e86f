"""BITalino, asked for one channel: 3-byte frames with a 4-bit sequence number and CRC."""

from holter.devices.decoder import Command
from holter.devices.framing import NOT_A_FRAME, WAIT, FramedDecoder

SIZE = 3
FRAMES_TO_LOCK = 4  # with no sync byte, a single frame passes its CRC by chance 1 time in 16
RATE_COMMANDS = {100: b"\x43", 1000: b"\xc3"}  # 1 and 10 Hz are too slow for an ECG
PAUSE = 0.1


def _remainder(bits: int) -> int:
    """Of division by x^4 + x + 1."""
    while bits > 0xF:
        bits ^= 0b10011 << (bits.bit_length() - 5)
    return bits


# A CRC is linear, so each byte's share can be looked up on its own.
FIRST, SECOND, THIRD = ([_remainder(byte << shift) for byte in range(256)] for shift in (16, 8, 0))


def _sequence(data: bytes, at: int) -> int | None:
    """The frame's sequence number, or None if its CRC is wrong."""
    last = data[at + 2]
    return None if FIRST[data[at]] ^ SECOND[data[at + 1]] ^ THIRD[last] else last >> 4


class BitalinoDecoder(FramedDecoder):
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
        acquire = bytes([0x01 | 0x04 << self._channel_among(6)])
        self.start = (Command(RATE_COMMANDS[rate], PAUSE), Command(acquire, 0.0))

    def resume(self) -> None:
        super().resume()
        self._expected: int | None = None

    def _measure(self, data: bytes, at: int) -> int:
        if len(data) - at < SIZE:
            return WAIT
        first = _sequence(data, at)
        if first is None:
            return NOT_A_FRAME
        if first == self._expected and not self._skipped:
            return SIZE
        for ahead in range(1, FRAMES_TO_LOCK):
            if len(data) - at < (ahead + 1) * SIZE:
                return WAIT
            if _sequence(data, at + ahead * SIZE) != (first + ahead) % 16:
                return NOT_A_FRAME
        return SIZE

    def _take(self, frame: bytes) -> None:
        sequence = frame[2] >> 4
        if self._expected is not None and (self._skipped or sequence != self._expected):
            missing = (sequence - self._expected) % 16
            whole_turns = max(0, round((self._skipped / SIZE - missing) / 16))
            self._lose(missing + 16 * whole_turns)
        self._expected = (sequence + 1) % 16
        self._samples.append((frame[1] & 0x0F) << 6 | frame[0] >> 2)
