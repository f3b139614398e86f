"""The screen as an output: the stream only takes notes, and a thread of its own draws them."""

import io
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import ExitStack, redirect_stderr, suppress
from queue import Empty, SimpleQueue
from time import monotonic
from typing import Any, Self

import numpy as np

from holter.engine import BaseMonitor, Beat, Ectopic, Event, IntervalMonitor, Summary, options_of
from holter.formats.recording import Block
from holter.outputs.background import MOST_EVENTS, MOST_NOTES
from holter.outputs.base import LiveOutput
from holter.outputs.notes import Note, Symptom
from holter.outputs.screen.layout import Layout
from holter.outputs.screen.state import Scene, State
from holter.outputs.screen.tty import Terminal
from holter.outputs.terminal import tell_if_possible

FRAME_S, TOTALS_EVERY_S, MESSAGE_S = 0.1, 0.05, 15.0


class _Messages(io.StringIO):
    """Stands in for stderr, and never blocks."""

    def __init__(self) -> None:
        super().__init__()
        self.lines: deque[str] = deque(maxlen=MOST_NOTES)
        self._heard = 0.0

    def write(self, text: str) -> int:
        self.lines.extend(line for line in text.splitlines() if line)
        self._heard = monotonic()
        return len(text)

    def latest(self) -> str:
        if not self.lines or monotonic() - self._heard > MESSAGE_S:
            return ""
        earlier = len(self.lines) - 1
        return self.lines[-1] + (f" [+{earlier}]" if earlier else "")


class Screen:
    """A context manager. Once it closes, `log` gets the findings, the losses and the summary."""

    wants_beats = True

    def __init__(
        self,
        scene: Scene,
        monitor: BaseMonitor,
        latency: Callable[[], dict[str, dict[str, Any]]],
        log: LiveOutput,
    ) -> None:
        self._monitor, self._latency, self._log = monitor, latency, log
        self._scene = scene
        intervals = isinstance(monitor, IntervalMonitor)
        self._state = State(monitor.fs, scene.first_sample, monitor.summary, intervals=intervals)
        self._layout = Layout(scene, options_of(monitor), intervals=intervals)
        self._terminal, self._messages = Terminal(sys.stdout), _Messages()
        self._findings: deque[Event] = deque(maxlen=MOST_EVENTS)
        self._lock = threading.Lock()  # never held while drawing
        self._orders: SimpleQueue[str] = SimpleQueue()  # safe to use in a signal handler
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._undo = ExitStack()
        self._totals_due, self._rung = 0.0, 0
        self._error: Exception | None = None

    def __enter__(self) -> Self:
        self._undo.callback(self._print_kept)
        self._undo.enter_context(redirect_stderr(self._messages))
        if sys.platform != "win32" and threading.current_thread() is threading.main_thread():
            handlers: dict[int, Any] = {
                signal.SIGTSTP: lambda *_: self._orders.put("suspend"),
                signal.SIGTERM: signal.default_int_handler,
                signal.SIGQUIT: signal.default_int_handler,
                signal.SIGTTOU: signal.SIG_IGN,  # the shell may take the terminal back first
            }
            for kind, handler in handlers.items():
                self._undo.callback(signal.signal, kind, signal.signal(kind, handler))
        self._undo.callback(self._terminal.restore_keys)  # even if the thread is stuck
        self._undo.callback(self._thread.join)
        self._undo.callback(self._orders.put, "stop")
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(OSError):  # the terminal has gone
            self._undo.close()

    def write(self, block: Block, events: Sequence[Event]) -> None:
        self._findings.extend(event for event in events if not isinstance(event, Beat | Ectopic))
        with self._lock:
            self._state.add(block, events)
        if monotonic() >= self._totals_due:
            self._totals_due = monotonic() + TOTALS_EVERY_S
            self._state.summary = self._monitor.summary
        if self._error:
            raise self._error

    def note(self, note: Note) -> None:
        self._log.note(note)
        if isinstance(note, Symptom):
            self._messages.write(f"symptom marked at {note.clock.partition('T')[2][:8]}")

    def finish(self, summary: Summary) -> None:
        self._undo.close()
        self._log.finish(summary)

    def _print_kept(self) -> None:
        if self._thread.is_alive():
            return  # the user gave up on a stuck terminal
        for line in self._messages.lines:
            tell_if_possible(line)
        self._log.write(np.empty(0), list(self._findings))

    def _work(self) -> None:
        try:
            order = ""
            while order != "stop":
                if order == "suspend" and sys.platform != "win32":
                    self._terminal.leave()
                    signal.raise_signal(signal.SIGSTOP)
                self._draw()
                try:
                    order = self._orders.get(timeout=FRAME_S)
                except Empty:
                    order = ""
        except Exception as error:
            self._error = error
        finally:
            with suppress(OSError):
                self._terminal.leave()

    def _draw(self) -> None:
        with self._lock:
            state = self._state.snapshot()
        state.latency, state.message = self._latency(), self._messages.latest()
        state.silent, state.doubt = self._scene.silent(), self._scene.doubt()
        canvas = self._terminal.canvas()
        self._layout.draw(canvas, state)
        self._terminal.show(canvas)
        if state.alarms > self._rung:
            self._rung = state.alarms
            self._terminal.ring()
