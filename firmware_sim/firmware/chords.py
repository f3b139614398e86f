"""Upside Down Labs Chords firmware."""

import struct

from firmware_sim.firmware.base import Counts, Firmware, LeadOff

ARDUINO_RECEIVE_BUFFER_BYTES = 64
COMMAND_END_SILENCE_S = 1.0

CHORDS_BOARDS = {  # the rate in Hz, the number of channels, and the ADC's bits
    "uno-r3": (250.0, 6, 10),
    "nano-classic": (250.0, 8, 10),
    "mega-2560-r3": (250.0, 16, 10),
    "uno-r4": (500.0, 6, 14),
    "rpi-pico-rp2040": (500.0, 3, 12),
    "npg-lite": (500.0, 3, 12),
    "stm32f4-black-pill": (500.0, 8, 12),
    "stm32g4-core-board": (500.0, 16, 12),
    "esp32-s3": (500.0, 16, 12),
    "giga-r1": (500.0, 6, 16),
}


class Chords(Firmware):
    """Any byte stops the stream, and a command is carried out only after a second of silence."""

    needs_start_command = True

    def __init__(self, name: str) -> None:
        super().__init__()
        self.fs, self.channels, bits = CHORDS_BOARDS[name]
        self.baud = 115200 if self.fs == 250 else 230400
        self.adc = Firmware.adc.with_bits(bits)
        self._name = name.upper().encode()

    def reset(self) -> None:
        super().reset()
        self._command = b""
        self._started = False

    def receive(self, data: bytes, silence: float) -> bytes:
        reply = b""
        if self._command and silence >= COMMAND_END_SILENCE_S:
            reply = self._execute(self._command.strip())
            self._command = b""
        if data:
            self.streaming = False
            self._command = (self._command + data)[:ARDUINO_RECEIVE_BUFFER_BYTES]
        return reply

    def _execute(self, command: bytes) -> bytes:
        if command == b"WHORU":
            return self._name + b"\r\n"
        if command == b"STATUS":
            return b"START\r\n" if self._started else b"STOP\r\n"
        if command in (b"START", b"STOP"):
            self.streaming = self._started = command == b"START"
        return b""

    def _encode(self, counts: Counts, lead_off: LeadOff) -> bytes:
        counter = self.frames_sent % 256
        body = struct.pack(f">B{self.channels}H", counter, *self._all_channels(counts))
        return b"\xc7\x7c" + body + b"\x01"
