"""Keeps all that a port says while its board is being met, so that no sample is lost."""

import time
from collections.abc import Callable, Iterable

from holter.devices import Command
from holter.devices.port import Source, Unplugged
from holter.formats.messages import Message, Notify

MOST_BYTES = 1 << 20
QUIET_START_S = 1.0  # a board that is understood sooner needs no commentary


class Listener:
    def __init__(self, port: Source, notify: Notify) -> None:
        self.port, self._notify = port, notify
        self.data = bytearray()
        self.arrivals: list[tuple[float, int]] = []  # the time, and the length of `data` by then
        self.heard, self.unplugged = 0, False
        self.began = time.monotonic()
        self._doing = self._told = ""

    def forget(self) -> None:
        self.data.clear()
        self.arrivals.clear()

    def announce(self, doing: str) -> None:
        """Tell the user, once the wait is long enough to wonder at."""
        self._doing = doing
        if doing != self._told and time.monotonic() - self.began > QUIET_START_S:
            self._told = doing
            self._notify(Message(f"{self.port.url}: {doing}"))

    def listen(self, seconds: float, enough: Callable[[bytes], object] = lambda _: False) -> bool:
        """Read until `enough`, given each new piece, is satisfied (True) or the time is up."""
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline and len(self.data) < MOST_BYTES and not self.unplugged:
            try:
                piece = self.port.read()
            except Unplugged:
                self.unplugged = True
                break
            if piece:
                self.heard += len(piece)
                self.data += piece
                self.arrivals.append((time.monotonic(), len(self.data)))
                if enough(piece):
                    return True
            self.announce(self._doing)
        return False

    def send(self, commands: Iterable[Command]) -> None:
        for command in commands:
            self.port.write(command.data)
            self.listen(command.pause)
