"""BITalino, whose commands are single bytes and whose frames end in a sequence number and a CRC."""

import random

from firmware_sim.analog import Adc
from firmware_sim.firmware.base import Counts, Firmware, LeadOff

BITS_OF_SLOT = (10, 10, 10, 10, 6, 6)  # the fifth and sixth channels in a frame are cut to 6 bits
CRC_POLYNOMIAL = 0b10011  # x^4 + x + 1
EMG_NOISE_COUNTS = 12  # RMS, on the inputs that have no ECG


class Bitalino(Firmware):
    """As on the all-in-one board, the ECG is on A2. Unused inputs carry noise, like an EMG."""

    fs = 1000.0
    adc = Adc(bits=10, gain=1024 / 3)
    needs_start_command = True
    channels = 6
    channel = 1

    def reset(self) -> None:
        super().reset()
        self._selected_channels = [self.channel]
        self._rng = random.Random(0)

    def receive(self, data: bytes, silence: float) -> bytes:
        reply = b""
        for command in data:
            if command in (0x00, 0xFF):
                self.streaming = False
            elif self.streaming:
                continue
            elif command == 0x07:
                reply += b"BITalino_v5.2\n"
            elif command & 0x3F == 0x03:  # the top two bits set the rate, as a power of ten
                self.fs = 10.0 ** (command >> 6)
            elif command & 0x03 == 0x01 and (mask := command >> 2):  # start, with these channels
                self._selected_channels = [i for i in range(self.channels) if mask & (1 << i)]
                self.streaming = True
                self.frames_sent = 0
        return reply

    def _encode(self, counts: Counts, lead_off: LeadOff) -> bytes:
        # The frame is one little-endian number. From its top, it has 4 bits each for the sequence
        # number, the CRC and the digital inputs, then the channels, then zeros to fill a byte.
        word = (self.frames_sent % 16) << 8
        bits = 12
        for channel, width in zip(self._selected_channels, BITS_OF_SLOT, strict=False):
            if 0 <= channel - self.channel < len(counts):
                value = counts[channel - self.channel]
            else:
                value = round(self._rng.gauss(self.adc.zero, EMG_NOISE_COUNTS))
            word = (word << width) | (value >> (10 - width))
            bits += width
        padding = -bits % 8
        frame = bytearray((word << padding).to_bytes((bits + padding) // 8, "little"))
        frame[-1] |= _crc(frame)
        return bytes(frame)


def _crc(frame: bytearray) -> int:
    remainder = int.from_bytes(frame, "big")
    while remainder > 0xF:
        remainder ^= CRC_POLYNOMIAL << (remainder.bit_length() - CRC_POLYNOMIAL.bit_length())
    return remainder
