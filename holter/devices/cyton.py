"""OpenBCI Cyton, with or without the Daisy module.

A frame is A0, a counter, eight big-endian signed 24-bit channels, six auxiliary bytes, and a byte
from C0 to CF. With a Daisy, the frames alternate between channels 0 to 7 and channels 8 to 15.
"""

from math import nan

from holter.devices.decoder import Command, Sample
from holter.devices.framing import COUNTER_MODULUS, NEED_MORE_BYTES, NOT_A_FRAME, CountedDecoder

FRAME_BYTES = 33
FRAME_HEADER_BYTES = 2
CHANNELS = 8  # in one frame
AMPLIFIER_GAIN = 24
REFERENCE_MV = 4500  # the ADC's reference voltage
# The command characters, indexed by channel.
SELECT_CHANNEL = b"12345678QWERTYUI"
SWITCH_OFF_CHANNEL = b"12345678qwertyui"
ECG_SETTINGS = b"060100"  # on, gain 24, normal input, in the bias drive, off SRB2 and off SRB1
BYTE_PAUSE_S = 0.015  # firmware before version 2 needs over 10 ms after each byte
REPLY_END = b"$$$"


class CytonDecoder(CountedDecoder):
    name = "cyton"
    bauds = (115200,)
    needs_start_command = True
    states_rate = True  # its radio link has only one
    board = "OpenBCI Cyton"
    fs = 250.0
    counts_per_mv = AMPLIFIER_GAIN * (2**23 - 1) / REFERENCE_MV
    # "v" resets the board. That restores the default gain, and prints the banner, which is the
    # only way to know that a Daisy is fitted.
    reset_commands = (Command(b"s", 0.2), Command(b"v", 1.5))
    stop_commands = (Command(b"s", 0.0),)
    sync = b"\xa0"
    counter_offset = 1

    def __init__(self, lead: str | int | None = None, fs: float | None = None) -> None:
        super().__init__(lead, fs)
        self._channels = self._require_channels(2 * CHANNELS)
        # With a Daisy, a sample is an odd frame from the main board and the even one after it.
        self._last_parity = 1 if max(self._channels) < CHANNELS else 0  # of the frames in use
        self._has_daisy = False
        self._make_start_commands(CHANNELS)

    def _make_start_commands(self, channels: int) -> None:
        """Set the chosen channels up for ECG, and switch off the rest. A reset sets all for EEG."""
        others = [channel for channel in range(channels) if channel not in self._channels]
        setup = bytes(SWITCH_OFF_CHANNEL[channel] for channel in others)
        for channel in self._channels:
            setup += b"x%c%bX" % (SELECT_CHANNEL[channel], ECG_SETTINGS)
        byte_by_byte = [Command(bytes([byte]), BYTE_PAUSE_S) for byte in setup]
        self.start_commands = (*byte_by_byte, Command(b"b", 0.0))

    def resynchronise(self) -> None:
        super().resynchronise()
        self._is_first_frame = True
        self._main_frame: bytes | None = None  # it waits for the Daisy's frame

    def _read_banner(self, text: bytes) -> None:
        if b"On Daisy" in text:
            self.board = "OpenBCI Cyton with Daisy"
            self.fs = 125.0
            self._has_daisy = True
            self._make_start_commands(2 * CHANNELS)

    def _frame_size_at(self, data: bytes, at: int) -> int:
        if len(data) - at < FRAME_BYTES:
            return NEED_MORE_BYTES
        if data[at + FRAME_BYTES - 1] >> 4 != 0xC:
            return NOT_A_FRAME
        counter = data[at + self.counter_offset]
        if self._is_expected(counter):
            return FRAME_BYTES
        # The single sync byte often occurs inside the data, so the next frame must confirm it.
        if len(data) - at < FRAME_BYTES + FRAME_HEADER_BYTES:
            return NEED_MORE_BYTES
        next_header = self.sync + bytes([(counter + 1) % COUNTER_MODULUS])
        return FRAME_BYTES if data.startswith(next_header, at + FRAME_BYTES) else NOT_A_FRAME

    def _is_expected(self, counter: int) -> bool:
        """Whether a frame with this counter fits what came before it."""
        if self._counter is None:
            return counter == 0 and (
                not self._skipped_tail or self._skipped_tail.endswith(REPLY_END)
            )
        if not self._skipped_count:
            return True
        damaged = round(self._skipped_count / FRAME_BYTES)
        return counter == (self._counter + 1 + damaged) % COUNTER_MODULUS

    def _emit(self, frame: bytes, lost: int, counter: int) -> None:
        is_first = self._is_first_frame
        self._is_first_frame = False
        if not self._has_daisy:
            if is_first:
                self._require_channels(CHANNELS)
            super()._emit(frame, lost, counter)
            return
        for missed in range(counter - lost, counter):
            self._pair_frames(None, missed % 2)
        has_no_reading = is_first and counter == 0
        if not has_no_reading:
            self._pair_frames(frame, counter % 2)

    def _pair_frames(self, frame: bytes | None, parity: int) -> None:
        """Take a frame, or None for a lost one. Append a sample once all its frames are in."""
        if parity:
            self._main_frame = frame
        if parity == self._last_parity:
            main_frame, self._main_frame = self._main_frame, None
            self.lost_samples += frame is None
            for channel in self._channels:
                source = main_frame if channel < CHANNELS else frame
                self._samples.append(_value_in(source, channel) if source else nan)

    def _sample_in(self, frame: bytes) -> Sample:
        return [_value_in(frame, channel) for channel in self._channels]


def _value_in(frame: bytes, channel: int) -> int:
    offset = FRAME_HEADER_BYTES + 3 * (channel % CHANNELS)
    return int.from_bytes(frame[offset : offset + 3], "big", signed=True)
