"""A serial port, a pyserial URL or standard input, with errors that name their cure."""

import errno
import os
import select
import sys
import threading
from contextlib import suppress
from queue import Empty, Queue
from typing import TypeAlias

import serial

from holter.formats import InputError

POLL_S = 0.05
WRITE_TIMEOUT_S = 1.0
LARGEST_READ = 65_536

if sys.platform == "win32":
    _FAILURES: tuple[type[Exception], ...] = (OSError,)
else:
    import termios

    _FAILURES = (OSError, termios.error)  # pyserial lets the second through unwrapped


class Unplugged(Exception):
    """An open port has stopped working."""


class Port:
    def __init__(self, url: str, baud: int) -> None:
        self.url, self.baud = url, baud
        patience = None if url.lower().startswith("rfc2217://") else WRITE_TIMEOUT_S  # it has none
        try:
            self._serial = serial.serial_for_url(
                url, baud, timeout=POLL_S, write_timeout=patience, exclusive=True
            )
        except Exception as error:  # each kind of URL fails in ways of its own
            raise InputError(_explain(url, error)) from error
        try:
            self._descriptor: int | None = self._serial.fileno()
            self._serial.timeout = 0
        except OSError:
            self._descriptor = None
        # A USB bridge otherwise holds bytes back for 16 ms. Most other ports cannot do this.
        with suppress(*_FAILURES, ValueError, AttributeError, NotImplementedError):
            self._serial.set_low_latency_mode(True)

    @property
    def is_virtual(self) -> bool:
        """Whether the baud rate set here says nothing about the board's own."""
        return "://" in self.url or os.path.realpath(self.url).startswith(("/dev/pts", "/dev/ttys"))

    def read(self) -> bytes:
        """Return what has arrived as soon as anything has, or nothing after a short wait."""
        try:
            if self._descriptor is None:
                return bytes(self._serial.read(max(1, self._serial.in_waiting)))
            # A socket's `in_waiting` is only ever 0 or 1, so wait and then take all there is.
            ready, _, _ = select.select([self._descriptor], [], [], POLL_S)
            return bytes(self._serial.read(LARGEST_READ)) if ready else b""
        except _FAILURES as error:
            raise Unplugged from error

    def write(self, data: bytes) -> None:
        try:
            self._serial.write(data)
        except _FAILURES as error:
            raise Unplugged from error

    def set_baud(self, baud: int) -> None:
        """Change the rate without reopening, which would reset an Arduino."""
        if baud != self.baud:
            try:
                self._serial.baudrate = self.baud = baud
                self._serial.reset_input_buffer()
            except (*_FAILURES, ValueError) as error:
                raise Unplugged from error

    def close(self) -> None:
        with suppress(*_FAILURES):
            self._serial.close()


class Pipe:
    """Standard input as a port. It has no baud rate, hears no commands, and never comes back."""

    url, baud, is_virtual = "standard input", 0, True

    def __init__(self) -> None:
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("nothing is piped in; use it as in: my_script | holter monitor -")
        self._pieces: Queue[bytes] = Queue(16)
        self._ended = False
        # Windows cannot wait on a pipe with a time limit.
        threading.Thread(target=self._fetch, args=[sys.stdin.fileno()], daemon=True).start()

    def _fetch(self, descriptor: int) -> None:
        with suppress(OSError):
            while piece := os.read(descriptor, LARGEST_READ):
                self._pieces.put(piece)
        self._pieces.put(b"")

    def read(self) -> bytes:
        with suppress(Empty):
            if not self._ended and (piece := self._pieces.get(timeout=POLL_S)):
                return piece
            self._ended = True
            raise Unplugged
        return b""

    def write(self, data: bytes) -> None:
        """There is no way back to the board."""

    def set_baud(self, baud: int) -> None:
        """A pipe has none."""

    def close(self) -> None:
        """Standard input is not ours to close."""


Source: TypeAlias = Port | Pipe


def _explain(url: str, error: Exception) -> str:
    code, text = getattr(error, "errno", None), str(error)
    if code in (errno.EBUSY, errno.EAGAIN) or "Access is denied" in text:
        return f"{url} is busy; close the program that has it open, such as a serial monitor"
    if code in (errno.EACCES, errno.EPERM):
        return (
            f"no permission to open {url}; join the group that owns it "
            "(sudo usermod -aG dialout $USER, or uucp on Arch), then log in again"
        )
    if code == errno.ENOENT or "FileNotFoundError" in text:
        return f"there is no port {url}; plug the board in, and see its name with: holter ports"
    if os.path.isfile(url) or os.path.isdir(url):
        return f"{url} is not a serial port; read a file with holter analyze or holter replay"
    return f"cannot open {url} ({text}); check the name and --baud, and that the other end is on"
