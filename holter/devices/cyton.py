"""OpenBCI Cyton, with or without the Daisy module."""

from holter.devices.decoder import Command
from holter.devices.framing import NOT_A_FRAME, WAIT, CountedDecoder

SIZE = 33
CHANNELS = 8
GAIN, REFERENCE_MV = 24, 4500
SELECT, SWITCH_OFF = b"12345678QWERTYUI", b"12345678qwertyui"  # by channel
FOR_ECG = b"060100"  # on, gain 24, normal input, in the bias drive, off SRB2 and off SRB1
PAUSE = 0.015  # firmware before version 2 needs over 10 ms after each byte


class CytonDecoder(CountedDecoder):
    name = "cyton"
    bauds = (115200,)
    streams_unasked = False
    board = "OpenBCI Cyton"
    fs = 250.0
    counts_per_mv = GAIN * (2**23 - 1) / REFERENCE_MV
    # The reset restores the default gain, and its banner is the only sign of a Daisy.
    greeting = (Command(b"s", 0.2), Command(b"v", 1.5))
    stop = (Command(b"s", 0.0),)
    sync = b"\xa0"
    counter_at = 1

    def __init__(self, lead: str | int | None = None, fs: float | None = None) -> None:
        super().__init__(lead, fs)
        self._channel = self._channel_among(2 * CHANNELS)
        self._daisy = False
        self._set_start(CHANNELS)

    def _set_start(self, channels: int) -> None:
        """A reset leaves every channel set up for EEG, against a common reference."""
        others = bytes(SWITCH_OFF[each] for each in range(channels) if each != self._channel)
        text = others + b"x%c%bX" % (SELECT[self._channel], FOR_ECG)
        self.start = (*(Command(bytes([byte]), PAUSE) for byte in text), Command(b"b", 0.0))

    def resume(self) -> None:
        super().resume()
        self._first = True

    def _read_banner(self, text: bytes) -> None:
        if b"On Daisy" in text:
            self.board, self.fs, self._daisy = "OpenBCI Cyton with Daisy", 125.0, True
            self._set_start(2 * CHANNELS)

    def _measure(self, data: bytes, at: int) -> int:
        if len(data) - at < SIZE:
            return WAIT
        if data[at + SIZE - 1] >> 4 != 0xC:
            return NOT_A_FRAME
        counter = data[at + 1]
        if self._counter is None:
            in_step = counter == 0 and self._between[-3:] in (b"", b"$$$")
        else:
            expected = (self._counter + 1 + round(self._skipped / SIZE)) % 256
            in_step = not self._skipped or counter == expected
        if in_step:
            return SIZE
        # One sync byte is easily met inside the data, so the next frame must agree.
        if len(data) - at < SIZE + 2:
            return WAIT
        follows = data.startswith(self.sync + bytes([(counter + 1) % 256]), at + SIZE)
        return SIZE if follows else NOT_A_FRAME

    def _emit(self, frame: bytes, lost: int, counter: int) -> None:
        first, self._first = self._first, False
        if not self._daisy:
            if first:
                self._channel_among(CHANNELS)
            super()._emit(frame, lost, counter)
            return
        parity = int(self._channel < CHANNELS)  # odd packets carry the main board
        self._lose(sum(missed % 2 == parity for missed in range(counter - lost, counter)))
        if counter % 2 == parity and not (first and counter == 0):  # packet 0 holds no reading
            self._samples.append(self._value(frame))

    def _value(self, frame: bytes) -> float:
        offset = 2 + 3 * (self._channel % CHANNELS)
        return int.from_bytes(frame[offset : offset + 3], "big", signed=True)
