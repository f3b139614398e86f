"""The screen as an output.

The stream's thread only updates a `ScreenState`. A second thread draws copies of it, so a slow
terminal never delays the samples.
"""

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
from holter.outputs.background import MAX_QUEUED_EVENTS, MAX_QUEUED_NOTES
from holter.outputs.base import LiveOutput
from holter.outputs.notes import Note, Symptom
from holter.outputs.screen.layout import Layout
from holter.outputs.screen.state import ScreenState, StreamInfo
from holter.outputs.screen.tty import Terminal
from holter.outputs.terminal import try_print_message

FRAME_INTERVAL_S = 0.1
SUMMARY_INTERVAL_S = 0.05  # The monitor's summary is read at most this often.
MESSAGE_SHOWN_S = 15.0


class _CapturedStderr(io.StringIO):
    """Replaces stderr while the screen is open. It keeps the latest lines, and never blocks."""

    def __init__(self) -> None:
        super().__init__()
        self.lines: deque[str] = deque(maxlen=MAX_QUEUED_NOTES)
        self._written_at = 0.0

    def write(self, text: str) -> int:
        self.lines.extend(line for line in text.splitlines() if line)
        self._written_at = monotonic()
        return len(text)

    def latest(self) -> str:
        if not self.lines or monotonic() - self._written_at > MESSAGE_SHOWN_S:
            return ""
        earlier = len(self.lines) - 1
        return self.lines[-1] + (f" [+{earlier}]" if earlier else "")


class Screen:
    """A context manager that takes over the terminal.

    When it closes, `log` is given the rhythm and signal events, and then the summary.
    """

    wants_beats = True

    def __init__(
        self,
        stream_info: StreamInfo,
        monitor: BaseMonitor,
        latency: Callable[[], dict[str, dict[str, Any]]],
        log: LiveOutput,
    ) -> None:
        self._monitor = monitor
        self._latency = latency
        self._log = log
        self._stream_info = stream_info
        intervals = isinstance(monitor, IntervalMonitor)
        self._state = ScreenState(
            monitor.fs,
            stream_info.first_sample,
            monitor.summary,
            stream_info.leads,
            intervals=intervals,
        )
        self._layout = Layout(stream_info, options_of(monitor), intervals=intervals)
        self._terminal = Terminal(sys.stdout)
        self._messages = _CapturedStderr()
        self._deferred_events: deque[Event] = deque(maxlen=MAX_QUEUED_EVENTS)
        self._lock = threading.Lock()  # It guards the state, and is never held while drawing.
        self._commands: SimpleQueue[str] = SimpleQueue()  # safe to use in a signal handler
        self._thread = threading.Thread(target=self._draw_until_stopped, daemon=True)
        self._cleanup = ExitStack()
        self._summary_due_at = 0.0
        self._alarms_rung = 0
        self._error: Exception | None = None

    def __enter__(self) -> Self:
        self._cleanup.callback(self._print_deferred_output)
        self._cleanup.enter_context(redirect_stderr(self._messages))
        if sys.platform != "win32" and threading.current_thread() is threading.main_thread():
            handlers: dict[int, Any] = {
                signal.SIGTSTP: lambda *_: self._commands.put("suspend"),
                signal.SIGTERM: signal.default_int_handler,
                signal.SIGQUIT: signal.default_int_handler,
                signal.SIGTTOU: signal.SIG_IGN,  # The shell may take the terminal back first.
            }
            for number, handler in handlers.items():
                previous_handler = signal.signal(number, handler)
                self._cleanup.callback(signal.signal, number, previous_handler)
        self._cleanup.callback(self._terminal.restore_keys)  # even if the thread is stuck
        self._cleanup.callback(self._thread.join)
        self._cleanup.callback(self._commands.put, "stop")
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(OSError):  # The terminal was closed.
            self._cleanup.close()

    def write(self, block: Block, events: Sequence[Event]) -> None:
        self._deferred_events.extend(
            event for event in events if not isinstance(event, Beat | Ectopic)
        )
        with self._lock:
            self._state.add(block, events)
        if monotonic() >= self._summary_due_at:
            self._summary_due_at = monotonic() + SUMMARY_INTERVAL_S
            self._state.summary = self._monitor.summary
        if self._error:
            raise self._error

    def note(self, note: Note) -> None:
        self._log.note(note)
        if isinstance(note, Symptom):
            self._messages.write(f"symptom marked at {note.clock.partition('T')[2][:8]}")

    def finish(self, summary: Summary) -> None:
        self._cleanup.close()
        self._log.finish(summary)

    def _print_deferred_output(self) -> None:
        if self._thread.is_alive():
            return  # The terminal is stuck, and the user interrupted the wait for it.
        for line in self._messages.lines:
            try_print_message(line)
        self._log.write(np.empty(0), list(self._deferred_events))

    def _draw_until_stopped(self) -> None:
        try:
            command = ""
            while command != "stop":
                if command == "suspend" and sys.platform != "win32":
                    self._terminal.leave()
                    signal.raise_signal(signal.SIGSTOP)
                self._draw()
                try:
                    command = self._commands.get(timeout=FRAME_INTERVAL_S)
                except Empty:
                    command = ""
        except Exception as error:
            self._error = error
        finally:
            with suppress(OSError):
                self._terminal.leave()

    def _draw(self) -> None:
        with self._lock:
            state = self._state.snapshot()
        state.latency = self._latency()
        state.message = self._messages.latest()
        state.silent = self._stream_info.silent()
        state.doubt = self._stream_info.doubt()
        canvas = self._terminal.canvas()
        self._layout.draw(canvas, state)
        self._terminal.show(canvas)
        if state.alarm_count > self._alarms_rung:
            self._alarms_rung = state.alarm_count
            self._terminal.ring()
