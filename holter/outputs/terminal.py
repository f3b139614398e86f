"""Text that is safe to put on a terminal."""

import os
import sys
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, TextIO


def printable(text: str) -> str:
    """One line without control characters, for names that come from users' files."""
    return "".join(char if char.isprintable() else "?" for char in text)


def tell(message: str) -> None:
    """Say one line to the user on stderr, which keeps stdout for results."""
    print(printable(message), file=sys.stderr, flush=True)


def tell_if_possible(message: str) -> None:
    """The same, where the work must go on although stderr has gone."""
    try:
        tell(message)
    except OSError:
        discard(sys.stderr)


class OptionalStream:
    """A stream whose reader may go away, where the work must go on."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, text: str) -> None:
        try:
            self._stream.write(text)
        except BrokenPipeError:
            discard(self._stream)

    def writelines(self, lines: Iterable[str]) -> None:
        for line in lines:
            self.write(line)

    def flush(self) -> None:
        try:
            self._stream.flush()
        except BrokenPipeError:
            discard(self._stream)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


def discard(stream: TextIO) -> None:
    """Point a dead stream at nothing: Python flushes it again at exit, and would complain."""
    with suppress(OSError), open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


def clock_time(seconds: float) -> str:
    """H:MM:SS.ss; hours go on past 24."""
    minutes, hundredths = divmod(round(seconds * 100), 6000)
    return f"{minutes // 60}:{minutes % 60:02}:{hundredths / 100:05.2f}"


def whole_clock_time(seconds: float) -> str:
    return clock_time(max(0, int(seconds))).partition(".")[0]
