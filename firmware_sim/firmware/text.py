"""Arduino sketches that print a line of text for each sample."""

from firmware_sim.firmware.base import Counts, Firmware, LeadOff

UART_BITS_PER_BYTE = 10  # with the start bit and the stop bit
TYPICAL_LINE_BYTES = 5  # three digits, CR and LF
AD8232_BIT_US = 104  # what an Arduino's baud rate divisor gives for 9600 baud


class TimerSketch(Firmware):
    """Samples on a timer. The timestamp is Arduino's millis(): whole milliseconds since boot."""

    banner = b"ECG ready\r\n"
    allows_any_adc_width = True

    def __init__(self, timestamps: bool = False) -> None:
        super().__init__()
        self._timestamps = timestamps

    def _encode(self, counts: Counts, lead_off: LeadOff) -> bytes:
        if lead_off[0]:
            return b"!\r\n"
        if self._timestamps:
            millis = int(self.frames_sent * 1000 / self.fs) % 2**32
            return b"%d,%d\r\n" % (millis, counts[0])
        return b"%d\r\n" % counts[0]


class ColumnsSketch(TimerSketch):
    """Prints three inputs on each line, with "!" for one whose electrode is off."""

    channels = 3

    def _encode(self, counts: Counts, lead_off: LeadOff) -> bytes:
        is_off = dict(enumerate(lead_off, self.channel))
        values = enumerate(self._all_channels(counts))
        return (
            b",".join(b"!" if is_off.get(at) else b"%d" % value for at, value in values) + b"\r\n"
        )


class Ad8232Sketch(TimerSketch):
    """SparkFun's sketch has no timer: it samples again as soon as the UART has room."""

    baud = 9600
    fs = 1e6 / AD8232_BIT_US / UART_BITS_PER_BYTE / TYPICAL_LINE_BYTES
    banner = b""
    paced_by_uart = True
