"""Runs an output in its own thread, so that a slow terminal or disk never holds up the samples."""

import threading
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from holter.engine import Beat, Ectopic, Event, Summary
from holter.formats.recording import Block
from holter.outputs.base import LiveOutput
from holter.outputs.notes import Note

MAX_QUEUED_EVENTS = 20_000  # several hours of beats
MAX_QUEUED_SAMPLES = 1 << 21
MAX_QUEUED_NOTES = 100
MAX_WAIT_FOR_ROOM_S = 5.0


class Background:
    """A bounded queue in front of an output. An error in the output is raised by a later call.

    When the queue is full, samples and beats are dropped for this output only, and `on_overflow` is
    called in the output's thread. Other events are dropped only at twice the limit for beats.

    Set `needs_samples` if the output needs every sample. `write` then waits for room before it
    drops any, because the missing samples of a long gap arrive faster than a disk can store them.
    Without it, dropped samples do not count as an overflow.
    """

    def __init__(
        self, output: LiveOutput, on_overflow: Callable[[], None], *, needs_samples: bool = False
    ) -> None:
        self.wants_beats = output.wants_beats
        self._output = output
        self._on_overflow = on_overflow
        self._needs_samples = needs_samples
        self._changed = threading.Condition()
        self._samples = np.empty(MAX_QUEUED_SAMPLES)  # Unused pages take no memory.
        self._sample_count = 0  # of all leads together
        self._row_shape: tuple[int, ...] = ()  # With several leads, it holds their number.
        self._events: list[Event] = []
        self._calls: list[Callable[[], None]] = []
        self._overflowed = False
        self._summary: Summary | None = None
        self._error: Exception | None = None
        self._thread = threading.Thread(target=self._feed_output, daemon=True)
        self._thread.start()

    def write(self, block: Block, events: Sequence[Event]) -> None:
        if self._error:
            raise self._error
        with self._changed:
            self._queue_samples(block)
            self._queue_events(events)
            self._changed.notify_all()

    def _queue_samples(self, block: Block) -> None:
        def has_room() -> bool:
            return self._sample_count + block.size <= MAX_QUEUED_SAMPLES

        if len(block):
            self._row_shape = block.shape[1:]
        timeout = MAX_WAIT_FOR_ROOM_S if self._needs_samples and not self._overflowed else 0.0
        if self._changed.wait_for(has_room, timeout):
            self._samples[self._sample_count : self._sample_count + block.size] = block.ravel()
            self._sample_count += block.size
        elif self._needs_samples:
            self._overflowed = True

    def _queue_events(self, events: Sequence[Event]) -> None:
        for event in events:
            is_beat = isinstance(event, Beat | Ectopic)
            limit = MAX_QUEUED_EVENTS if is_beat else 2 * MAX_QUEUED_EVENTS
            if len(self._events) < limit:
                self._events.append(event)
            else:
                self._overflowed = True

    def call(self, function: Callable[[], None]) -> None:
        """Run a function that may block, such as one that prints, in the output's thread."""
        with self._changed:
            self._calls = [*self._calls[-MAX_QUEUED_NOTES:], function]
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

    def _feed_output(self) -> None:
        try:
            summary = None
            while summary is None:
                with self._changed:
                    self._changed.wait_for(
                        lambda: self._sample_count or self._events or self._calls or self._summary
                    )
                    block, self._sample_count = self._samples[: self._sample_count].copy(), 0
                    block = block.reshape(-1, *self._row_shape)
                    events, self._events = self._events, []
                    calls, self._calls = self._calls, []
                    dropped, self._overflowed = self._overflowed, False
                    summary = self._summary
                    self._changed.notify_all()
                if dropped:
                    self._on_overflow()
                for function in calls:
                    function()
                self._output.write(block, events)
            self._output.finish(summary)
        except Exception as error:
            self._error = error
