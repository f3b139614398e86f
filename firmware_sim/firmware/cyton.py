"""OpenBCI Cyton, with or without the Daisy module."""

import re

from firmware_sim.analog import Adc
from firmware_sim.firmware.base import Counts, Firmware, LeadOff

MAIN_BOARD_CHANNELS = 8
GAIN_OF_SETTING = (1, 2, 4, 6, 8, 12, 24)
DEFAULT_AMPLIFIER_GAIN = 24
# A channel's settings are six digits: power down, gain, input type, bias, SRB2 and SRB1.
EEG_SETTINGS = "060110"
SETTINGS_COMMAND = re.compile("x[1-8QWERTYUI][01][0-6][0-7][01]{3}X")
SETTINGS_COMMAND_LENGTH = 9


class Cyton(Firmware):
    """With a Daisy, odd packets are the main board's and even ones the Daisy's."""

    adc = Adc(bits=24, gain=DEFAULT_AMPLIFIER_GAIN * (2**23 - 1) / 4500, signed=True)
    needs_start_command = True

    def __init__(self, daisy: bool = False) -> None:
        self._has_daisy = daisy
        self.channels = 2 * MAIN_BOARD_CHANNELS if daisy else MAIN_BOARD_CHANNELS
        self.banner = b"OpenBCI V3 8-16 channel\nOn Board ADS1299 Device ID: 0x3E\n"
        if daisy:
            self.banner += b"On Daisy ADS1299 Device ID: 0x3E\n"
        self.banner += b"Firmware: v3.1.2\n$$$"
        super().__init__()

    def reset(self) -> None:
        super().reset()
        self._settings = [EEG_SETTINGS] * (2 * MAIN_BOARD_CHANNELS)
        self._partial_command = ""

    def receive(self, data: bytes, silence: float) -> bytes:
        reply = b""
        for character in data.decode("latin-1"):
            if self._partial_command or character == "x":
                reply += self._continue_settings_command(character)
            elif character == "v":
                self.reset()
                reply += self.banner
            elif character in "bs":
                self.streaming = character == "b"
            elif (channel := "12345678qwertyui".find(character)) >= 0:  # power the channel down
                self._settings[channel] = "1" + self._settings[channel][1:]
        return reply

    def _continue_settings_command(self, character: str) -> bytes:
        self._partial_command += character
        if len(self._partial_command) < SETTINGS_COMMAND_LENGTH:
            return b""
        command, self._partial_command = self._partial_command, ""
        if SETTINGS_COMMAND.fullmatch(command):
            channel = "12345678QWERTYUI".index(command[1])
            self._settings[channel] = command[2:-1]
            reply = b"Success: Channel set for %d$$$" % (channel + 1)
        else:
            reply = b"Failure: 9th char not X$$$"
        return b"" if self.streaming else reply

    def _encode(self, counts: Counts, lead_off: LeadOff) -> bytes:
        values = list(map(_amplify, self._all_channels(counts), self._settings))
        if self._has_daisy and self.frames_sent % 2 == 0:
            values = values[MAIN_BOARD_CHANNELS:]
        else:
            values = values[:MAIN_BOARD_CHANNELS]
        words = b"".join(value.to_bytes(3, "big", signed=True) for value in values)
        return bytes([0xA0, self.frames_sent % 256]) + words + bytes(6) + b"\xc0"


def _amplify(count: int, settings: str) -> int:
    powered_down, gain, input_type = map(int, settings[:3])
    if powered_down or input_type:  # only input type 0 is the electrodes
        return 0
    return round(count * GAIN_OF_SETTING[gain] / DEFAULT_AMPLIFIER_GAIN)
