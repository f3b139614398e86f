"""ProtoCentral boards, which all use the frame format of the OpenView program."""

import math
import struct

from firmware_sim.analog import Adc
from firmware_sim.firmware.base import Counts, Firmware, LeadOff

# A HealthyPi 5 command is two sync bytes, its type, the length of its empty payload, and its XOR.
HEALTHYPI_5_START = b"\xaa\x55\x10\x00\x00"
HEALTHYPI_5_STOP = b"\xaa\x55\x11\x00\x00"
BREATH_S = 4.0
IMPEDANCE_COUNTS = 100_000


def _openview_frame(payload: bytes) -> bytes:
    return b"\x0a\xfa" + struct.pack("<HB", len(payload), 2) + payload + b"\x00\x0b"


class Max30003(Firmware):
    fs = 125.0
    baud = 57600
    adc = Adc(bits=18, gain=2621.44, signed=True)
    banner = b"MAX30003 is ready\r\nRev ID: 2\r\nID read success\r\nInitialising the chip\r\n"

    def _encode(self, counts: Counts, lead_off: LeadOff) -> bytes:
        # The sample's top 16 bits are the upper half of the word, and its last 2 the lowest bits.
        return _openview_frame(struct.pack("<Hh8x", counts[0] & 3, counts[0] >> 2))


class Max30003Of2025(Max30003):
    """Its library sends the chip's 24-bit word, with six status bits below the sample."""

    def _encode(self, counts: Counts, lead_off: LeadOff) -> bytes:
        return _openview_frame(struct.pack("<i8x", counts[0] << 6 | 0b111))


class Max30001(Max30003):
    def _encode(self, counts: Counts, lead_off: LeadOff) -> bytes:
        return _openview_frame(struct.pack("<i8x", counts[0]))


class Max30001At128Hz(Max30001):
    """Today's firmware. The chip paces it, and each value of the impedance is sent twice."""

    fs = 128.0
    baud = 115200
    banner = b""

    def _encode(self, counts: Counts, lead_off: LeadOff) -> bytes:
        breath = math.sin(2 * math.pi * (self.frames_sent & ~1) / self.fs / BREATH_S)
        impedance = round(IMPEDANCE_COUNTS * (1 + breath / 10))
        return _openview_frame(struct.pack("<2i4x", counts[0], impedance))


class Max86150(Firmware):
    fs = 200.0
    adc = Adc(bits=16, gain=2000.0, signed=True)

    def _encode(self, counts: Counts, lead_off: LeadOff) -> bytes:
        return _openview_frame(struct.pack("<h4x", counts[0]))


class Ads1292r(Firmware):
    fs = 125.0
    baud = 57600
    adc = Adc(bits=16, gain=162.5, signed=True)
    banner = b"Initialisation is done\r\n"

    def _encode(self, counts: Counts, lead_off: LeadOff) -> bytes:
        return _openview_frame(struct.pack("<h7x", 0 if lead_off[0] else counts[0]))


class Ads1293(Firmware):
    fs = 200.0
    adc = Adc(bits=24, gain=6000.0, signed=True)
    channels = 3

    def _encode(self, counts: Counts, lead_off: LeadOff) -> bytes:
        first, second, third = self._all_channels(counts)
        if self.channel + len(counts) < self.channels:  # With three electrodes, it is lead III.
            third = second - first
        return _openview_frame(struct.pack("<3i", first, second, third))


class HealthyPi4(Firmware):
    fs = 125.0
    adc = Ads1292r.adc
    banner = b"HealthyPi starts in V3 mode\r\n"
    banner_delay_s = 12.3

    def _encode(self, counts: Counts, lead_off: LeadOff) -> bytes:
        ecg, lead_status = (0, 0b11) if lead_off[0] else (counts[0], 0)
        return _openview_frame(struct.pack("<h15x3B", ecg, 80, 120, lead_status))


class HealthyPi5(Firmware):
    fs = 128.0
    adc = Max30003.adc

    def reset(self) -> None:
        super().reset()
        self._last_bytes = b""

    def receive(self, data: bytes, silence: float) -> bytes:
        for byte in data:
            self._last_bytes = (self._last_bytes + bytes([byte]))[-len(HEALTHYPI_5_START) :]
            if self._last_bytes in (HEALTHYPI_5_START, HEALTHYPI_5_STOP):
                self.streaming = self._last_bytes == HEALTHYPI_5_START
        return b""

    def _encode(self, counts: Counts, lead_off: LeadOff) -> bytes:
        return _openview_frame(struct.pack("<i18x", counts[0]))
