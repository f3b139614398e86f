"""Olimex SHIELD-EKG-EMG, which sends OpenEEG P2 frames."""

import struct

from firmware_sim.firmware.base import Counts, Firmware, LeadOff


class Olimex(Firmware):
    channels = 6

    def __init__(self, fs: float = 250.0, baud: int = 57600) -> None:
        super().__init__()
        self.fs = fs
        self.baud = baud

    def _encode(self, counts: Counts, lead_off: LeadOff) -> bytes:
        counter = self.frames_sent % 256
        switches = 1
        return b"\xa5\x5a\x02" + struct.pack(
            ">B6HB", counter, *self._all_channels(counts), switches
        )
