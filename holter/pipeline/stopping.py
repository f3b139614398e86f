"""How Ctrl-C and SIGTERM end a stream: in good order if they can, and in any case."""

import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from holter.formats.recording import Block

STUCK_S = 3.0  # If the outputs have not finished this long after SIGTERM, the process exits.
INTERRUPTED = 130  # This is the exit status that shells give to Ctrl-C.


class _CtrlC:
    """Lets Ctrl-C break a wait for samples, but never a block or a line half-way through.

    A second press stops at once, in case an output is stuck.
    """

    def __init__(self, status_if_stuck: Callable[[], int]) -> None:
        self.pressed = False
        self._waiting = False
        self.forced_exit = threading.Timer(STUCK_S, lambda: os._exit(status_if_stuck()))
        self.forced_exit.daemon = True

    def handle(self, kind: int, *_: object) -> None:
        if kind == signal.SIGTERM and self.forced_exit.ident is None:
            self.forced_exit.start()
        again, self.pressed = self.pressed, True
        if self._waiting or again:
            raise KeyboardInterrupt

    def until_pressed(self, blocks: Iterable[Block]) -> Iterator[Block]:
        source = iter(blocks)
        while (block := self._wait_for(source)) is not None:
            yield block

    def _wait_for(self, source: Iterator[Block]) -> Block | None:
        try:
            self._waiting = True
            block = None if self.pressed else next(source, None)
            self._waiting = False
        except KeyboardInterrupt:
            self.pressed, self._waiting = True, False
            return None
        return block


@contextmanager
def catch_ctrl_c(status_if_stuck: Callable[[], int] | None) -> Iterator[_CtrlC]:
    ctrl_c = _CtrlC(status_if_stuck or (lambda: INTERRUPTED))
    if threading.current_thread() is not threading.main_thread():
        yield ctrl_c  # Only the main thread gets signals.
        return
    # A service manager's SIGTERM gets the same orderly end.
    previous = {
        kind: signal.signal(kind, ctrl_c.handle) for kind in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield ctrl_c
    finally:
        ctrl_c.forced_exit.cancel()
        for kind, handler in previous.items():
            signal.signal(kind, handler)


@contextmanager
def sigterm_as_ctrl_c() -> Iterator[None]:
    """Let SIGTERM unwind, so that workers, servers and temporary files go too."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)
