"""Runs an output in its own thread, so that a slow terminal or disk never holds up the samples."""

import threading
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from holter.engine import Beat, Ectopic, Event, Summary
from holter.formats.recording import Block
from holter.outputs.base import LiveOutput
from holter.outputs.notes import Note

MOST_EVENTS = 20_000  # hours of beats
MOST_SAMPLES = 1 << 21
MOST_NOTES = 100
PATIENCE_S = 5.0


class Background:
    """Queues for an output, within bounds. The output's errors surface at the next call.

    Beyond the bounds samples and beats are dropped, for this output alone, and `overflowed`
    is called in its thread. The rarer events get twice the room.
    A `patient` one first waits for room: a long gap comes faster than any disk takes it.
    """

    def __init__(
        self, output: LiveOutput, overflowed: Callable[[], None], *, patient: bool = False
    ) -> None:
        self.wants_beats = output.wants_beats
        self._output, self._overflowed = output, overflowed
        self._patient = patient
        self._changed = threading.Condition()
        self._samples = np.empty(MOST_SAMPLES)  # untouched pages cost no memory
        self._count = 0
        self._events: list[Event] = []
        self._calls: list[Callable[[], None]] = []
        self._dropped = False
        self._summary: Summary | None = None
        self._error: Exception | None = None
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    def write(self, block: Block, events: Sequence[Event]) -> None:
        if self._error:
            raise self._error
        with self._changed:
            wait = PATIENCE_S * (self._patient and not self._dropped)
            if self._changed.wait_for(lambda: self._count + len(block) <= MOST_SAMPLES, wait):
                self._samples[self._count : self._count + len(block)] = block
                self._count += len(block)
            else:
                self._dropped |= self._patient  # no other has a use for the samples
            for event in events:
                if len(self._events) < MOST_EVENTS * (
                    1 if isinstance(event, Beat | Ectopic) else 2
                ):
                    self._events.append(event)
                else:
                    self._dropped = True
            self._changed.notify_all()

    def call(self, function: Callable[[], None]) -> None:
        """Run something else that may block, such as a message, in the output's thread."""
        with self._changed:
            self._calls = [*self._calls[-MOST_NOTES:], function]
            self._changed.notify_all()

    def note(self, note: Note) -> None:
        self.call(partial(self._output.note, note))

    def finish(self, summary: Summary) -> None:
        with self._changed:
            self._summary = summary
            self._changed.notify_all()
        self._thread.join()
        if self._error:
            raise self._error

    def _work(self) -> None:
        try:
            summary = None
            while summary is None:
                with self._changed:
                    self._changed.wait_for(
                        lambda: self._count or self._events or self._calls or self._summary
                    )
                    block, self._count = self._samples[: self._count].copy(), 0
                    events, self._events = self._events, []
                    calls, self._calls = self._calls, []
                    dropped, self._dropped = self._dropped, False
                    summary = self._summary
                    self._changed.notify_all()
                if dropped:
                    self._overflowed()
                for function in calls:
                    function()
                self._output.write(block, events)
            self._output.finish(summary)
        except Exception as error:
            self._error = error
