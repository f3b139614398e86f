"""The base class of the simulated firmwares."""

from collections.abc import Sequence

from firmware_sim.analog import Adc

Counts = Sequence[int]  # a value from the ADC for each lead
LeadOff = Sequence[bool]  # for each lead, whether its electrode is off


class Firmware:
    """What one board sends, and how it answers commands. It does no I/O and reads no clock."""

    fs = 250.0  # the true rate, which is not always the one that the vendor states
    baud = 115200
    adc = Adc(bits=10, gain=200.0)
    banner = b""  # printed after a reset
    banner_delay_s = 0.0  # from the banner to the first frame
    needs_start_command = False
    paced_by_uart = False  # it has no timer, and samples whenever the UART has room
    allows_any_adc_width = False
    channels = 1
    channel = 0  # the one that the first lead is on; further leads are on the next ones

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.streaming = not self.needs_start_command
        self.frames_sent = 0

    def receive(self, data: bytes, silence: float) -> bytes:
        """Take the host's bytes, which may be none, and return the reply.

        `silence` is the seconds since the host last sent any.
        """
        return b""

    def frame(self, counts: Counts, lead_off: LeadOff = ()) -> bytes:
        """The bytes of the next sample. Leads beyond the board's last channel are left out."""
        data = self._encode(counts, lead_off or [False] * len(counts))
        self.frames_sent += 1
        return data

    def _all_channels(self, counts: Counts) -> list[int]:
        """`counts` on the leads' channels, and 0 mV on the others."""
        of_channel = dict(enumerate(counts, self.channel))
        return [of_channel.get(each, self.adc.zero) for each in range(self.channels)]

    def _encode(self, counts: Counts, lead_off: LeadOff) -> bytes:
        raise NotImplementedError
