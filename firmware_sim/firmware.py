"""What each board puts on the wire, and how it answers commands. No I/O and no clock."""

import random
import re
import struct
from collections.abc import Callable
from functools import partial

from firmware_sim.analog import Adc

COMMAND_BYTES = 64  # an Arduino's receive buffer


class Firmware:
    """One board. `fs` is its true rate, which is not always the one on its label."""

    fs = 250.0
    baud = 115200
    adc = Adc(10, 200.0)
    banner = b""
    streams_unasked = True
    paced_by_uart = False
    boot_s = 0.0  # from its banner to its first frame
    channels, channel = 1, 0  # how many inputs it has, and which of them the electrodes are on
    any_width = False
    """Whether the wire format can carry a converter with another number of bits."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.streaming = self.streams_unasked
        self.sent = 0

    def receive(self, data: bytes, silence: float) -> bytes:
        """Take the host's bytes (perhaps none), `silence` seconds after its last, and reply."""
        return b""

    def frame(self, count: int, lead_off: bool = False) -> bytes:
        """The bytes of the next sample."""
        data = self._encode(count, lead_off)
        self.sent += 1
        return data

    def _inputs(self, count: int) -> list[int]:
        return [count if each == self.channel else self.adc.zero for each in range(self.channels)]

    def _encode(self, count: int, lead_off: bool) -> bytes:
        raise NotImplementedError


class TimerSketch(Firmware):
    """A line a sample. The timestamp is millis(): whole milliseconds since boot."""

    banner = b"ECG ready\r\n"
    any_width = True

    def __init__(self, timestamps: bool = False) -> None:
        super().__init__()
        self._timestamps = timestamps

    def _encode(self, count: int, lead_off: bool) -> bytes:
        if lead_off:
            return b"!\r\n"
        if self._timestamps:
            return b"%d,%d\r\n" % (int(self.sent * 1000 / self.fs) % 2**32, count)
        return b"%d\r\n" % count


class Ad8232Sketch(TimerSketch):
    """SparkFun's sketch has no timer: it samples again as soon as the UART has room."""

    baud = 9600
    fs = 1e6 / 104 / 10 / 5  # the divisor gives 104 µs a bit; a three-digit line is five bytes
    banner = b""
    paced_by_uart = True


class Olimex(Firmware):
    channels = 6

    def __init__(self, fs: float = 250.0, baud: int = 57600) -> None:
        super().__init__()
        self.fs, self.baud = fs, baud

    def _encode(self, count: int, lead_off: bool) -> bytes:
        return b"\xa5\x5a\x02" + struct.pack(">B6HB", self.sent % 256, *self._inputs(count), 1)


def _openview(payload: bytes) -> bytes:
    return b"\x0a\xfa" + struct.pack("<HB", len(payload), 2) + payload + b"\x00\x0b"


class Max30003(Firmware):
    fs = 125.0
    baud = 57600
    adc = Adc(18, 2621.44, signed=True)
    banner = b"MAX30003 is ready\r\nRev ID: 2\r\nID read success\r\nInitialising the chip\r\n"

    def _encode(self, count: int, lead_off: bool) -> bytes:
        # The top 16 bits fill the upper half of the word; the last two fall to its bottom.
        return _openview(struct.pack("<Hh8x", count & 3, count >> 2))


class Max30003Of2025(Max30003):
    """Its library sends the chip's 24-bit word, with six status bits below the sample."""

    def _encode(self, count: int, lead_off: bool) -> bytes:
        return _openview(struct.pack("<i8x", count << 6 | 0b111))


class Max30001(Max30003):
    def _encode(self, count: int, lead_off: bool) -> bytes:
        return _openview(struct.pack("<i8x", count))


class Ads1292r(Firmware):
    fs = 125.0
    baud = 57600
    adc = Adc(16, 162.5, signed=True)
    banner = b"Initialisation is done\r\n"

    def _encode(self, count: int, lead_off: bool) -> bytes:
        return _openview(struct.pack("<h7x", 0 if lead_off else count))


class HealthyPi4(Firmware):
    fs = 125.0
    adc = Ads1292r.adc
    banner = b"HealthyPi starts in V3 mode\r\n"
    boot_s = 12.3

    def _encode(self, count: int, lead_off: bool) -> bytes:
        ecg, status = (0, 0b11) if lead_off else (count, 0)
        return _openview(struct.pack("<h15x3B", ecg, 80, 120, status))


class HealthyPi5(Firmware):
    fs = 128.0
    adc = Max30003.adc

    def reset(self) -> None:
        super().reset()
        self._heard = b""

    def receive(self, data: bytes, silence: float) -> bytes:
        for byte in data:
            self._heard = self._heard[-4:] + bytes([byte])
            # Sync, type, an empty payload's length and its XOR.
            if self._heard in (b"\xaa\x55\x10\x00\x00", b"\xaa\x55\x11\x00\x00"):
                self.streaming = self._heard[2] == 0x10
        return b""

    def _encode(self, count: int, lead_off: bool) -> bytes:
        return _openview(struct.pack("<i18x", count))


class Chords(Firmware):
    """Any byte stops the stream, and a command counts only after a second of silence."""

    streams_unasked = False

    def __init__(self, name: str, fs: float, channels: int, bits: int) -> None:
        super().__init__()
        self.fs = fs
        self.baud = 115200 if fs == 250 else 230400
        self.adc = Adc(bits, Firmware.adc.gain * 2 ** (bits - 10))
        self._name = name.upper().encode()
        self.channels = channels

    def reset(self) -> None:
        super().reset()
        self._heard = b""
        self._started = False

    def receive(self, data: bytes, silence: float) -> bytes:
        reply = b""
        if self._heard and silence >= 1:
            command, self._heard = self._heard.strip(), b""
            if command == b"WHORU":
                reply = self._name + b"\r\n"
            elif command == b"STATUS":
                reply = b"START\r\n" if self._started else b"STOP\r\n"
            elif command in (b"START", b"STOP"):
                self.streaming = self._started = command == b"START"
        if data:
            self.streaming = False
            self._heard = (self._heard + data)[:COMMAND_BYTES]
        return reply

    def _encode(self, count: int, lead_off: bool) -> bytes:
        return b"\xc7\x7c" + struct.pack(
            f">B{self.channels}HB", self.sent % 256, *self._inputs(count), 1
        )


class Cyton(Firmware):
    """With a Daisy, odd packets are the main board's and even ones the Daisy's."""

    adc = Adc(24, 24 * (2**23 - 1) / 4500, signed=True)
    streams_unasked = False
    _GAINS = (1, 2, 4, 6, 8, 12, 24)
    _FOR_EEG = "060110"  # power down, gain, input, bias, SRB2 and SRB1

    def __init__(self, channels: int = 8) -> None:
        self.channels = channels
        daisy = b"On Daisy ADS1299 Device ID: 0x3E\n" * (channels > 8)
        self.banner = b"OpenBCI V3 8-16 channel\nOn Board ADS1299 Device ID: 0x3E\n" + daisy
        self.banner += b"Firmware: v3.1.2\n$$$"
        super().__init__()

    def reset(self) -> None:
        super().reset()
        self.settings, self._heard = [self._FOR_EEG] * 16, ""

    def receive(self, data: bytes, silence: float) -> bytes:
        reply = b""
        for command in data.decode("latin-1"):
            if self._heard or command == "x":
                reply += self._continue_setting(command)
            elif command == "v":
                self.reset()
                reply += self.banner
            elif command in "bs":
                self.streaming = command == "b"
            elif (channel := "12345678qwertyui".find(command)) >= 0:
                self.settings[channel] = "1" + self.settings[channel][1:]
        return reply

    def _continue_setting(self, character: str) -> bytes:
        self._heard += character
        if len(self._heard) < len("x1060110X"):
            return b""
        heard, self._heard = self._heard, ""
        if not re.fullmatch("x[1-8QWERTYUI][01][0-6][0-7][01]{3}X", heard):
            return b"Failure: 9th char not X$$$" * (not self.streaming)
        channel = "12345678QWERTYUI".index(heard[1])
        self.settings[channel] = heard[2:-1]
        return b"Success: Channel set for %d$$$" % (channel + 1) * (not self.streaming)

    def _encode(self, count: int, lead_off: bool) -> bytes:
        off, gain, source = map(int, self.settings[self.channel][:3])
        inputs = self._inputs(0 if off or source else round(count * self._GAINS[gain] / 24))
        inputs = inputs[8:] if self.channels > 8 and self.sent % 2 == 0 else inputs[:8]
        words = b"".join(each.to_bytes(3, "big", signed=True) for each in inputs)
        return bytes([0xA0, self.sent % 256]) + words + bytes(6) + b"\xc0"


class Bitalino(Firmware):
    """As on the all-in-one board, the ECG is on A2. The other inputs carry a muscle's noise."""

    fs = 1000.0
    adc = Adc(10, 1024 / 3)
    streams_unasked = False
    channels, channel = 6, 1

    def reset(self) -> None:
        super().reset()
        self._asked, self._noise = [self.channel], random.Random(0)

    def receive(self, data: bytes, silence: float) -> bytes:
        reply = b""
        for command in data:
            if command in (0x00, 0xFF):
                self.streaming = False
            elif self.streaming:
                continue
            elif command == 0x07:
                reply += b"BITalino_v5.2\n"
            elif command & 0x3F == 0x03:
                self.fs = 10.0 ** (command >> 6)
            elif command & 3 == 1 and command >> 2:
                self._asked = [each for each in range(self.channels) if command >> 2 + each & 1]
                self.streaming, self.sent = True, 0
        return reply

    def _encode(self, count: int, lead_off: bool) -> bytes:
        # Read as one little-endian number, from the top: sequence, CRC, digital inputs, channels.
        word, bits = (self.sent % 16) << 8, 12
        for each, width in zip(self._asked, (10, 10, 10, 10, 6, 6), strict=False):
            value = count if each == self.channel else round(self._noise.gauss(self.adc.zero, 12))
            word, bits = word << width | value >> 10 - width, bits + width
        frame = bytearray((word << -bits % 8).to_bytes((bits + 7) // 8, "little"))
        remainder = int.from_bytes(frame, "big")
        while remainder > 15:
            remainder ^= 0b10011 << remainder.bit_length() - 5
        frame[-1] |= remainder
        return bytes(frame)


_CHORDS = {  # Hz, channels, bits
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

BOARDS: dict[str, dict[str, Callable[[], Firmware]]] = {  # each protocol's default comes first
    "text": {
        "plain": TimerSketch,
        "timestamps": partial(TimerSketch, timestamps=True),
        "ad8232": Ad8232Sketch,
    },
    "olimex": {"shield-ekg-emg": Olimex, "125hz-fork": partial(Olimex, 125.0, 115200)},
    "protocentral": {
        "max30003": Max30003,
        "max30003-2025": Max30003Of2025,
        "max30001": Max30001,
        "ads1292r": Ads1292r,
        "healthypi4": HealthyPi4,
        "healthypi5": HealthyPi5,
    },
    "chords": {name: partial(Chords, name, *facts) for name, facts in _CHORDS.items()},
    "cyton": {"cyton": Cyton, "daisy": partial(Cyton, 16)},
    "bitalino": {"bitalino": Bitalino},
}


def make_firmware(
    protocol: str, board: str | None, source_fs: float, channel: int | None = None
) -> Firmware:
    """A board fresh from reset. A timer-driven text sketch runs at `source_fs`."""
    if protocol not in BOARDS:
        raise ValueError(f"no protocol {protocol!r}; choose from {', '.join(BOARDS)}")
    boards = BOARDS[protocol]
    name = next(iter(boards)) if board is None else board.lower()
    if name not in boards:
        raise ValueError(f"{protocol} has no board {board!r}; choose from {', '.join(boards)}")
    firmware = boards[name]()
    if channel is not None:
        if not 0 <= channel < firmware.channels:
            raise ValueError(f"{name} has channels 0 to {firmware.channels - 1}, not {channel}")
        firmware.channel = channel
    if protocol == "text" and not firmware.paced_by_uart:
        firmware.fs = source_fs
    return firmware
