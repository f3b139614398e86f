"""Reads a port during the handshake, and keeps the bytes so that no sample is lost."""

import time
from collections.abc import Callable, Iterable

from holter.devices import Command
from holter.devices.port import ByteSource, Unplugged
from holter.formats.messages import Message, Notify

MAX_HANDSHAKE_BYTES = 1 << 20
PROGRESS_DELAY_S = 1.0  # a handshake that ends sooner shows no progress messages


class HandshakeReader:
    """A port, the bytes that it has delivered, and the times at which they arrived."""

    def __init__(self, port: ByteSource, notify: Notify) -> None:
        self.port = port
        self.data = bytearray()
        self.arrivals: list[tuple[float, int]] = []  # the time, and the length of `data` by then
        self.total_bytes = 0  # including those that were discarded
        self.unplugged = False
        self.started_at = time.monotonic()
        self._notify = notify
        self._status = ""
        self._shown_status = ""

    def discard(self) -> None:
        """Drop the bytes read so far."""
        self.data.clear()
        self.arrivals.clear()

    def set_status(self, status: str) -> None:
        """Say what the handshake is doing. The user sees it only after PROGRESS_DELAY_S."""
        self._status = status
        self._show_status()

    def read_for(self, seconds: float, until: Callable[[bytes], object] = lambda _: False) -> bool:
        """Read for up to `seconds`. Return True as soon as `until` is true of a new chunk."""
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline and self.can_read:
            try:
                chunk = self.port.read()
            except Unplugged:
                self.unplugged = True
                break
            if chunk:
                self.total_bytes += len(chunk)
                self.data += chunk
                self.arrivals.append((time.monotonic(), len(self.data)))
                if until(chunk):
                    return True
            self._show_status()
        return False

    @property
    def can_read(self) -> bool:
        return not self.unplugged and len(self.data) < MAX_HANDSHAKE_BYTES

    def send(self, commands: Iterable[Command]) -> None:
        """Send each command, and read during the pause after it."""
        for command in commands:
            self.port.write(command.data)
            self.read_for(command.pause)

    def _show_status(self) -> None:
        is_slow = time.monotonic() - self.started_at > PROGRESS_DELAY_S
        if is_slow and self._status != self._shown_status:
            self._shown_status = self._status
            self._notify(Message(f"{self.port.url}: {self._status}"))
