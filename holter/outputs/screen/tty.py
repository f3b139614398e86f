"""Takes over a terminal, sends it the rows that changed, and gives it back."""

import os
import sys
from contextlib import suppress
from typing import Any, TextIO

from holter.outputs.screen.canvas import GLYPHS, Canvas

if sys.platform != "win32":
    import termios

# The alternate screen, with no cursor and no wrapping
ENTER, LEAVE = "\x1b[?1049h\x1b[?25l\x1b[?7l", "\x1b[m\x1b[?7h\x1b[?25h\x1b[?1049l"
_LOCAL_MODES, _CHARACTERS = 3, 6


def can_draw(stream: TextIO) -> bool:
    if not stream.isatty() or os.environ.get("TERM") == "dumb":
        return False
    if sys.platform == "win32":
        import ctypes
        import msvcrt

        console, mode = ctypes.windll.kernel32, ctypes.c_ulong()
        handle, escape_codes = ctypes.c_void_p(msvcrt.get_osfhandle(stream.fileno())), 4
        return bool(
            console.GetConsoleMode(handle, ctypes.byref(mode))
            and console.SetConsoleMode(handle, mode.value | escape_codes)
        )
    return in_foreground(stream.fileno())


def in_foreground(descriptor: int) -> bool:
    if sys.platform != "win32":
        with suppress(OSError):  # not the controlling terminal, so there is no job control
            return os.tcgetpgrp(descriptor) == os.getpgrp()
    return True


class Terminal:
    def __init__(self, stream: TextIO) -> None:
        self._descriptor, self._encoding = stream.fileno(), stream.encoding
        # Unbuffered: a write that is stuck must not hold the lock of sys.stdout.
        self._raw = open(self._descriptor, "wb", buffering=0, closefd=False)  # noqa: SIM115
        carried = GLYPHS.encode(self._encoding, "replace").decode(self._encoding) == GLYPHS
        self._unicode = carried and os.environ.get("TERM") != "linux"  # its fonts lack Braille
        self._colour = not os.environ.get("NO_COLOR")
        self._entered = False
        self._modes: list[Any] | None = None
        self._size = (0, 0)
        self._shown: list[str] = []

    def canvas(self) -> Canvas:
        width, height = os.get_terminal_size(self._descriptor)
        return Canvas(width or 80, height or 24, unicode=self._unicode, colour=self._colour)

    def show(self, canvas: Canvas) -> None:
        if not in_foreground(self._descriptor):
            return
        text = ""
        if not self._entered:
            self._entered, self._size, text = True, (0, 0), ENTER
            self._mute_keys()
        if self._size != (canvas.width, canvas.height):
            self._size, self._shown = (canvas.width, canvas.height), [""] * canvas.height
            text += "\x1b[2J"
        lines = canvas.lines()
        for row, (line, before) in enumerate(zip(lines, self._shown, strict=True), 1):
            if line != before:
                text += f"\x1b[{row};1H\x1b[K{line}"
        self._shown = lines
        if text:  # as one synchronised update, where the terminal knows of them
            self._send(f"\x1b[?2026h{text}\x1b[?2026l")

    def ring(self) -> None:
        self._send("\a")

    def leave(self) -> None:
        self.restore_keys()
        if self._entered:
            self._entered = False
            self._send(LEAVE)

    def _mute_keys(self) -> None:
        if sys.platform != "win32":
            with suppress(termios.error):
                self._modes = termios.tcgetattr(self._descriptor)
                muted = list(self._modes)
                # NOFLSH: Ctrl-C would otherwise cut a frame off inside an escape code.
                muted[_LOCAL_MODES] &= ~(termios.ECHO | termios.ICANON)  # a key needs no Enter
                muted[_LOCAL_MODES] |= termios.NOFLSH
                muted[_CHARACTERS] = characters = list(muted[_CHARACTERS])
                characters[termios.VMIN], characters[termios.VTIME] = 1, 0
                termios.tcsetattr(self._descriptor, termios.TCSANOW, muted)

    def restore_keys(self) -> None:
        modes, self._modes = self._modes, None
        if sys.platform != "win32" and modes:
            with suppress(termios.error):
                termios.tcflush(self._descriptor, termios.TCIFLUSH)
                termios.tcsetattr(self._descriptor, termios.TCSANOW, modes)

    def _send(self, text: str) -> None:
        data = text.encode(self._encoding, "replace")
        while data:
            data = data[self._raw.write(data) or 0 :]
