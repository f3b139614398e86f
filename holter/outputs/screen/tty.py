"""Takes over a terminal, sends it the rows that changed, and restores it afterwards."""

import os
import sys
from contextlib import suppress
from typing import Any, TextIO

from holter.outputs.screen.canvas import GLYPHS, Canvas

if sys.platform != "win32":
    import termios

# Switch to the alternate screen, hide the cursor and turn off line wrapping; and undo all that.
ENTER = "\x1b[?1049h\x1b[?25l\x1b[?7l"
LEAVE = "\x1b[m\x1b[?7h\x1b[?25h\x1b[?1049l"
_CLEAR_SCREEN = "\x1b[2J"
# A terminal that supports synchronised updates shows everything between these two at once.
_BEGIN_UPDATE = "\x1b[?2026h"
_END_UPDATE = "\x1b[?2026l"
# Indices into the list that termios.tcgetattr returns
_LOCAL_MODES = 3
_CONTROL_CHARACTERS = 6
_ENABLE_VIRTUAL_TERMINAL_PROCESSING = 4  # the Windows console mode that accepts escape codes


def can_draw(stream: TextIO) -> bool:
    if not stream.isatty() or os.environ.get("TERM") == "dumb":
        return False
    if sys.platform == "win32":
        import ctypes
        import msvcrt

        console = ctypes.windll.kernel32
        mode = ctypes.c_ulong()
        handle = ctypes.c_void_p(msvcrt.get_osfhandle(stream.fileno()))
        return bool(
            console.GetConsoleMode(handle, ctypes.byref(mode))
            and console.SetConsoleMode(handle, mode.value | _ENABLE_VIRTUAL_TERMINAL_PROCESSING)
        )
    return in_foreground(stream.fileno())


def in_foreground(descriptor: int) -> bool:
    if sys.platform != "win32":
        with suppress(OSError):  # It is not the controlling terminal, so it has no job control.
            return os.tcgetpgrp(descriptor) == os.getpgrp()
    return True


class Terminal:
    def __init__(self, stream: TextIO) -> None:
        self._descriptor = stream.fileno()
        self._encoding = stream.encoding
        # Unbuffered: a write that is stuck must not hold the lock of sys.stdout.
        self._raw = open(self._descriptor, "wb", buffering=0, closefd=False)  # noqa: SIM115
        has_glyphs = GLYPHS.encode(self._encoding, "replace").decode(self._encoding) == GLYPHS
        # The fonts of the Linux console have no Braille characters.
        self._unicode = has_glyphs and os.environ.get("TERM") != "linux"
        self._colour = not os.environ.get("NO_COLOR")
        self._entered = False
        self._saved_modes: list[Any] | None = None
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
            self._entered = True
            self._size = (0, 0)
            text = ENTER
            self._enter_cbreak_mode()
        if self._size != (canvas.width, canvas.height):
            self._size = (canvas.width, canvas.height)
            self._shown = [""] * canvas.height
            text += _CLEAR_SCREEN
        lines = canvas.lines()
        for row, (line, before) in enumerate(zip(lines, self._shown, strict=True), 1):
            if line != before:
                text += f"\x1b[{row};1H\x1b[K{line}"  # Go to the row, erase it, and write it.
        self._shown = lines
        if text:
            self._send(_BEGIN_UPDATE + text + _END_UPDATE)

    def ring(self) -> None:
        self._send("\a")

    def leave(self) -> None:
        self.restore_keys()
        if self._entered:
            self._entered = False
            self._send(LEAVE)

    def _enter_cbreak_mode(self) -> None:
        """Turn off the echo, and deliver each key without waiting for Enter."""
        if sys.platform != "win32":
            with suppress(termios.error):
                self._saved_modes = termios.tcgetattr(self._descriptor)
                cbreak = list(self._saved_modes)
                cbreak[_LOCAL_MODES] &= ~(termios.ECHO | termios.ICANON)
                # Without NOFLSH, Ctrl-C could cut a frame off inside an escape code.
                cbreak[_LOCAL_MODES] |= termios.NOFLSH
                characters = list(cbreak[_CONTROL_CHARACTERS])
                characters[termios.VMIN] = 1
                characters[termios.VTIME] = 0
                cbreak[_CONTROL_CHARACTERS] = characters
                termios.tcsetattr(self._descriptor, termios.TCSANOW, cbreak)

    def restore_keys(self) -> None:
        modes, self._saved_modes = self._saved_modes, None
        if sys.platform != "win32" and modes:
            with suppress(termios.error):
                termios.tcflush(self._descriptor, termios.TCIFLUSH)
                termios.tcsetattr(self._descriptor, termios.TCSANOW, modes)

    def _send(self, text: str) -> None:
        data = text.encode(self._encoding, "replace")
        while data:
            data = data[self._raw.write(data) or 0 :]
