"""Reads and writes bytes on a serial port, a pyserial URL or standard input."""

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
from holter.formats.messages import option, options_are_flags

READ_TIMEOUT_S = 0.05  # the longest that a read waits for its first byte
WRITE_TIMEOUT_S = 1.0
MAX_READ_BYTES = 65_536
MAX_QUEUED_READS = 16  # of standard input; after that, the program that writes to it must wait

if sys.platform == "win32":
    _PORT_ERRORS: tuple[type[Exception], ...] = (OSError,)
else:
    import termios

    _PORT_ERRORS = (OSError, termios.error)  # pyserial does not wrap termios.error


class Unplugged(Exception):
    """An open port has stopped working."""


class Port:
    """A serial port or a pyserial URL. Opening raises InputError, and later failures Unplugged."""

    is_pipe = False

    def __init__(self, url: str, baud: int) -> None:
        self.url = url
        self.baud = baud
        # pyserial does not support a write timeout over RFC 2217.
        write_timeout = None if url.lower().startswith("rfc2217://") else WRITE_TIMEOUT_S
        try:
            self._serial = serial.serial_for_url(
                url, baud, timeout=READ_TIMEOUT_S, write_timeout=write_timeout, exclusive=True
            )
        except Exception as error:  # each kind of URL raises different exceptions
            raise InputError(_open_failure_message(url, error)) from error
        try:
            self._descriptor: int | None = self._serial.fileno()
            self._serial.timeout = 0
        except OSError:
            self._descriptor = None
        # Without this, a USB bridge delays bytes by 16 ms. Most other ports do not support it.
        with suppress(*_PORT_ERRORS, ValueError, AttributeError, NotImplementedError):
            self._serial.set_low_latency_mode(True)

    @property
    def is_virtual(self) -> bool:
        """Whether this is a URL or a pty, whose baud rate need not be the board's."""
        return "://" in self.url or os.path.realpath(self.url).startswith(("/dev/pts", "/dev/ttys"))

    def read(self) -> bytes:
        """Return what has arrived as soon as anything has, or nothing after a short wait."""
        try:
            if self._descriptor is None:
                return bytes(self._serial.read(max(1, self._serial.in_waiting)))
            # A socket's `in_waiting` is only ever 0 or 1, so wait and then take all there is.
            ready, _, _ = select.select([self._descriptor], [], [], READ_TIMEOUT_S)
            return bytes(self._serial.read(MAX_READ_BYTES)) if ready else b""
        except _PORT_ERRORS as error:
            raise Unplugged from error

    def write(self, data: bytes) -> None:
        try:
            self._serial.write(data)
        except _PORT_ERRORS as error:
            raise Unplugged from error

    def set_baud(self, baud: int) -> None:
        """Change the rate without reopening, which would reset an Arduino."""
        if baud != self.baud:
            try:
                self._serial.baudrate = self.baud = baud
                self._serial.reset_input_buffer()
            except (*_PORT_ERRORS, ValueError) as error:
                raise Unplugged from error

    def close(self) -> None:
        with suppress(*_PORT_ERRORS):
            self._serial.close()


class Pipe:
    """Standard input as a port. It has no baud rate, ignores commands and cannot be reopened."""

    url = "standard input"
    baud = 0
    is_pipe = True
    is_virtual = True

    def __init__(self) -> None:
        if sys.stdin is None or sys.stdin.isatty():
            receiver = "holter monitor -" if options_are_flags() else "python my_program.py"
            raise InputError(f"nothing is piped in; use it as in: my_script | {receiver}")
        self._chunks: Queue[bytes] = Queue(MAX_QUEUED_READS)
        self._ended = False
        # A thread does the reading, because Windows cannot wait on a pipe with a timeout.
        threading.Thread(target=self._fill_queue, args=[sys.stdin.fileno()], daemon=True).start()

    def _fill_queue(self, descriptor: int) -> None:
        with suppress(OSError):
            while chunk := os.read(descriptor, MAX_READ_BYTES):
                self._chunks.put(chunk)
        self._chunks.put(b"")  # marks the end of the input

    def read(self) -> bytes:
        """Like `Port.read`. Raise Unplugged at the end of the input."""
        if self._ended:
            raise Unplugged
        try:
            chunk = self._chunks.get(timeout=READ_TIMEOUT_S)
        except Empty:
            return b""
        if not chunk:
            self._ended = True
            raise Unplugged
        return chunk

    def write(self, data: bytes) -> None:
        """Do nothing: a pipe carries bytes in one direction only."""

    def set_baud(self, baud: int) -> None:
        """Do nothing: a pipe has no baud rate."""

    def close(self) -> None:
        """Do nothing: standard input belongs to the whole process."""


ByteSource: TypeAlias = Port | Pipe


def _open_failure_message(url: str, error: Exception) -> str:
    """Say why a port could not be opened, and what to do about it."""
    code = getattr(error, "errno", None)
    text = str(error)
    if code in (errno.EBUSY, errno.EAGAIN) or "Access is denied" in text:
        return f"{url} is busy; close the program that has it open, such as a serial monitor"
    if code in (errno.EACCES, errno.EPERM):
        return (
            f"no permission to open {url}; join the group that owns it "
            "(sudo usermod -aG dialout $USER, or uucp on Arch), then log in again"
        )
    if code == errno.ENOENT or "FileNotFoundError" in text:
        return f"there is no port {url}; plug the board in, and run holter ports to see its name"
    if os.path.isfile(url) or os.path.isdir(url):
        readers = "holter analyze or holter replay" if options_are_flags() else "holter.read"
        return f"{url} is not a serial port; read a file with {readers}"
    return (
        f"cannot open {url} ({text}); "
        f"check the name and {option('baud')}, and that the other end is on"
    )
