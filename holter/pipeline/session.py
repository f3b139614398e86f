"""The display and the recorder of a live board, and the notes that both are given."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from functools import partial
from operator import methodcaller
from queue import SimpleQueue

from holter.devices.link import Link
from holter.engine import Event, Summary
from holter.formats.marks import CLOCK, SYMPTOM, Mark
from holter.formats.messages import Message, Notify
from holter.formats.recording import Block
from holter.outputs.background import Background
from holter.outputs.base import LiveOutput
from holter.outputs.notes import Caution, Note, Symptom
from holter.outputs.recorder import BaseRecorder
from holter.outputs.terminal import redirect_to_null
from holter.pipeline.button import Button


class Session:
    """The run's one output. If the display fails during a recording, the recording goes on."""

    wants_beats = True

    def __init__(self, notify: Notify) -> None:
        self._notify = notify
        self.link: Link | None = None
        self.display: LiveOutput | None = None
        self.page: LiveOutput | None = None
        self.button = Button(None)
        self.recorder: BaseRecorder | None = None
        self._disk: Background | None = None
        self._notes: SimpleQueue[Note] = SimpleQueue()  # Any thread may add a note.

    @property
    def is_recording(self) -> bool:
        return self.recorder is not None and not self.recorder.failure

    def record(self, recorder: BaseRecorder) -> None:
        overflowed = partial(recorder.stop, "the disk is too slow")
        self.recorder, self._disk = recorder, Background(recorder, overflowed, needs_samples=True)
        self.notify(Message(f"recording to {recorder.record}"))

    def notify(self, message: Message) -> None:
        """A line for the user. Once the display is up this never blocks."""
        if message.is_warning:
            text = message.text
            self._notes.put(Caution(self._time_now(), _clock_now().isoformat("T", "seconds"), text))
        if isinstance(self.display, Background):
            self.display.call(partial(self._notify, message))
        else:
            self._notify(message)

    def mark(self, sample: int, clock: datetime, kind: str = CLOCK) -> None:
        if self._disk and self.recorder:
            self._disk.call(partial(self.recorder.mark, Mark(kind, sample, clock)))

    def write(self, block: Block, events: Sequence[Event]) -> None:
        if self.link and self.button.was_pressed():
            clock = _clock_now()
            self.mark(self.link.sample_now, clock, SYMPTOM)
            self._notes.put(Symptom(self._time_now(), clock.isoformat("T", "seconds")))
        self._pass_notes_on()
        if len(block) or events:
            if self._disk:
                self._disk.write(block, events)
            self._show(lambda display: display.write(block, events))

    def finish(self, summary: Summary) -> None:
        self._pass_notes_on()
        if self._disk:
            self._disk.finish(summary)
            self._disk = None
            self._pass_notes_on()  # Closing the files may have given a warning.
        self._show(lambda display: display.finish(summary))

    def _time_now(self) -> float:
        return self.link.sample_now / self.link.fs if self.link else 0.0

    def _pass_notes_on(self) -> None:
        while not self._notes.empty():
            note = self._notes.get()
            if self._disk:
                self._disk.note(note)
            self._show(methodcaller("note", note))

    def _show(self, action: Callable[[LiveOutput], None]) -> None:
        if self.page:
            action(self.page)
        if self.display is None:
            return
        try:
            action(self.display)
        except OSError as error:
            if not self.is_recording:
                raise
            self.display = None
            redirect_to_null(sys.stdout)
            self.notify(
                Message(
                    f"the display was lost ({error.strerror}); recording goes on", is_warning=True
                )
            )


def _clock_now() -> datetime:
    return datetime.now().astimezone()


@contextmanager
def handling_hangup(*, keep_running: bool) -> Iterator[None]:
    """When the terminal closes, keep running, or else end in good order as at SIGTERM."""
    if sys.platform == "win32" or threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.getsignal(signal.SIGHUP)
    if keep_running or before == signal.SIG_IGN:  # nohup has set the second
        signal.signal(signal.SIGHUP, signal.SIG_IGN)
    else:
        signal.signal(signal.SIGHUP, lambda *_: signal.raise_signal(signal.SIGTERM))
    try:
        yield
    finally:
        signal.signal(signal.SIGHUP, before)
