"""The event button of a Holter: a key, or SIGUSR1."""

import os
import select
import signal
import sys
import threading
import time
from contextlib import ExitStack, suppress
from typing import Self

from holter.outputs.screen.tty import in_foreground

KEYS = frozenset(b" mM\r\n")
POLL_S = 0.05


class Button:
    """Reads the terminal of `descriptor`, if one is given, without ever waiting."""

    def __init__(self, descriptor: int | None) -> None:
        self._descriptor = descriptor
        self._signalled, self._next_poll = False, 0.0
        self._undo = ExitStack()

    def __enter__(self) -> Self:
        if sys.platform != "win32" and threading.current_thread() is threading.main_thread():
            before = signal.signal(signal.SIGUSR1, self._handle)
            self._undo.callback(signal.signal, signal.SIGUSR1, before)
        return self

    def __exit__(self, *_: object) -> None:
        self._undo.close()

    def _handle(self, *_: object) -> None:
        self._signalled = True

    def was_pressed(self) -> bool:
        pressed, self._signalled = self._signalled, False
        if self._descriptor is None or time.monotonic() < self._next_poll:
            return pressed
        self._next_poll = time.monotonic() + POLL_S
        return pressed | bool(KEYS.intersection(_typed(self._descriptor)))


def _typed(descriptor: int) -> bytes:
    if sys.platform == "win32":
        import msvcrt

        return msvcrt.getch() if msvcrt.kbhit() else b""
    with suppress(OSError):  # A background job that read its terminal would be stopped.
        if in_foreground(descriptor) and select.select([descriptor], [], [], 0)[0]:
            return os.read(descriptor, 1024)
    return b""
