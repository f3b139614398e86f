"""How Ctrl-C and SIGTERM end a stream: in good order if they can, and in any case."""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from holter.formats.recording import Block

STUCK_S = 3.0  # after SIGTERM, an output that has not finished by then never will


class _CtrlC:
    """Lets Ctrl-C break a wait for samples, but never a block or a line half-way through.

    A second press stops at once, in case an output is stuck.
    """

    def __init__(self, status_if_stuck: Callable[[], int]) -> None:
        self.pressed = False
        self._waiting = False
        self.last_resort = threading.Timer(STUCK_S, lambda: os._exit(status_if_stuck()))
        self.last_resort.daemon = True

    def handle(self, kind: int, *_: object) -> None:
        if kind == signal.SIGTERM and self.last_resort.ident is None:
            self.last_resort.start()
        again, self.pressed = self.pressed, True
        if self._waiting or again:
            raise KeyboardInterrupt

    def wait_for(self, source: Iterator[Block]) -> Block | None:
        try:
            self._waiting = True
            block = None if self.pressed else next(source, None)
            self._waiting = False
        except KeyboardInterrupt:
            self.pressed, self._waiting = True, False
            return None
        return block


@contextmanager
def catch_ctrl_c(status_if_stuck: Callable[[], int]) -> Iterator[_CtrlC]:
    ctrl_c = _CtrlC(status_if_stuck)
    if threading.current_thread() is not threading.main_thread():
        yield ctrl_c  # only the main thread gets signals
        return
    # A service manager's SIGTERM deserves the same orderly end.
    previous = {
        kind: signal.signal(kind, ctrl_c.handle) for kind in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield ctrl_c
    finally:
        ctrl_c.last_resort.cancel()
        for kind, handler in previous.items():
            signal.signal(kind, handler)
