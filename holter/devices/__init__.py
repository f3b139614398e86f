"""ECG boards and chest straps: from the bytes on a port or a radio to blocks of samples.

- A decoder for each wire format turns bytes into samples, and does no I/O. `decoder` is the base
  class, `framing` finds binary frames, and `recognition` lists the formats and detects them.
- `port` opens a serial port or standard input.
- `handshake` finds the baud rate and the protocol, and `rate_measurement` the sample rate.
- `link` then reads the board. It uses `silence` to place gaps, and `timekeeping` for clock times.
- `capture` reads a file of raw serial bytes.
- `polar` and `heart_rate` decode a strap's notifications, and `polar_log` reads a log of them.
- `bluetooth` finds a strap and keeps it sending, and `strap_link` reads it as `link` does a board.
"""

from holter.devices.decoder import Command, Decoder
from holter.devices.recognition import PROTOCOLS, recognise

__all__ = ["PROTOCOLS", "Command", "Decoder", "recognise"]
