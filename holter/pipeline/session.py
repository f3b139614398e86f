"""One run of holter monitor: its display and its recorder, and the notes that both are given."""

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
from holter.formats.messages import Message
from holter.formats.recording import Block
from holter.outputs.background import Background
from holter.outputs.base import LiveOutput
from holter.outputs.notes import Caution, Note, Symptom
from holter.outputs.recorder import Recorder
from holter.outputs.terminal import discard, tell_if_possible
from holter.pipeline.button import Button


class Session:
    """The stream's one output. While it records, it outlives its display."""

    wants_beats = True

    def __init__(self) -> None:
        self.link: Link | None = None
        self.display: LiveOutput | None = None
        self.button = Button(None)
        self.recorder: Recorder | None = None
        self._disk: Background | None = None
        self._notes: SimpleQueue[Note] = SimpleQueue()  # any thread may add to them

    @property
    def is_recording(self) -> bool:
        return self.recorder is not None and not self.recorder.failure

    def record(self, recorder: Recorder) -> None:
        overflowed = partial(recorder.stop, "the disk is too slow")
        self.recorder, self._disk = recorder, Background(recorder, overflowed, patient=True)
        self.notify(Message(f"recording to {recorder.record}"))

    def notify(self, message: Message) -> None:
        """A line for the user. Once the display is up this never blocks."""
        if message.is_warning:
            text = message.text
            self._notes.put(Caution(self._time_now(), _clock_now().isoformat("T", "seconds"), text))
        if isinstance(self.display, Background):
            self.display.call(partial(tell_if_possible, str(message)))
        else:
            tell_if_possible(str(message))  # the screen stands in for stderr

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
            self._pass_notes_on()  # closing the files may have failed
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
        if self.display is None:
            return
        try:
            action(self.display)
        except OSError as error:
            if not self.is_recording:
                raise
            self.display = None
            discard(sys.stdout)
            self.notify(
                Message(f"the display was lost ({error.strerror}); recording goes on", True)
            )


def _clock_now() -> datetime:
    return datetime.now().astimezone()


@contextmanager
def outliving_the_terminal() -> Iterator[None]:
    if sys.platform == "win32" or threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGHUP, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGHUP, before)
