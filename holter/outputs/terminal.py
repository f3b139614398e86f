"""Printing that is safe for a terminal and survives a closed pipe, and the format of times."""

import os
import sys
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, TextIO


def printable(text: str) -> str:
    """Replace control characters with "?". Use it on any text that comes from a user's file."""
    return "".join(char if char.isprintable() else "?" for char in text)


def print_message(message: str) -> None:
    """Print one line for the user. It goes to stderr, because stdout is for results."""
    print(printable(message), file=sys.stderr, flush=True)


def try_print_message(message: str) -> None:
    """Print one line on stderr, and raise no error if stderr is closed."""
    try:
        print_message(message)
    except OSError:
        redirect_to_null(sys.stderr)


class BrokenPipeTolerantStream:
    """Wraps a stream so that a closed pipe drops the text and raises no error."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, text: str) -> None:
        try:
            self._stream.write(text)
        except BrokenPipeError:
            redirect_to_null(self._stream)

    def writelines(self, lines: Iterable[str]) -> None:
        for line in lines:
            self.write(line)

    def flush(self) -> None:
        try:
            self._stream.flush()
        except BrokenPipeError:
            redirect_to_null(self._stream)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


def redirect_to_null(stream: TextIO) -> None:
    """Redirect a broken stream to the null device, so that Python's flush at exit does not fail."""
    with suppress(OSError), open(os.devnull, "wb") as null_device:
        os.dup2(null_device.fileno(), stream.fileno())


def clock_time(seconds: float) -> str:
    """Format a time as H:MM:SS.ss. The hours can exceed 24."""
    minutes, hundredths = divmod(round(seconds * 100), 6000)
    return f"{minutes // 60}:{minutes % 60:02}:{hundredths / 100:05.2f}"


def whole_clock_time(seconds: float) -> str:
    """Format a time as H:MM:SS, rounded down."""
    return clock_time(max(0, int(seconds))).partition(".")[0]
