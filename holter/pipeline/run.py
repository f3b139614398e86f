"""The run loop: blocks of samples go to the monitor, and its events go to the outputs."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from time import perf_counter

import numpy as np

from holter.engine import BaseMonitor, Event, Summary, push_rows
from holter.engine.rows import Tables
from holter.formats.messages import Message, Notify
from holter.formats.recording import Block
from holter.outputs.base import Output, TableOutput
from holter.outputs.latency import Latency
from holter.outputs.time_shift import shift_event, shift_summary, shift_tables
from holter.pipeline.checks.input_check import InputCheck, UnconfirmedRate
from holter.pipeline.stopping import catch_ctrl_c

_NO_TABLES = Tables.of_events([])


class Run:
    """One pass of a monitor over one source.

    A block is 1-D with one lead, and has shape (n, leads) with several.
    `first_sample` is where the blocks begin in their recording, so that the outputs get the
    recording's own times. With `check_rate`, `notify` is told of any doubt about that sample rate:
    with `live` as soon as it arises, and otherwise at the end.
    """

    def __init__(
        self,
        monitor: BaseMonitor,
        outputs: Sequence[Output] = (),
        tables: Sequence[TableOutput] = (),
        *,
        first_sample: int = 0,
        latency: Latency | None = None,
        check_rate: UnconfirmedRate | None = None,
        notify: Notify = lambda message: None,
        live: bool = False,
    ) -> None:
        self._monitor, self._outputs, self._tables = monitor, outputs, tables
        self._first_sample, self._latency, self._notify = first_sample, latency, notify
        self._wants_beats = any(output.wants_beats for output in outputs)
        self._check = InputCheck(monitor.fs, check_rate, monitor.leads) if check_rate else None
        self._is_live, self._has_warned = live, False
        self._no_samples = np.empty(0 if monitor.leads == 1 else (0, monitor.leads))

    @property
    def doubt(self) -> str | None:
        """What the run has found wrong with its sample rate so far."""
        return self._check.doubt if self._check else None

    def to_end(self, blocks: Iterable[Block]) -> Summary:
        """Take all the blocks."""
        for block in blocks:
            self._step(block)
        self._step(None)
        return self._finish()

    def until_stopped(
        self, blocks: Iterable[Block], status_if_stuck: Callable[[], int] | None = None
    ) -> tuple[Summary, bool]:
        """Take blocks until they end or Ctrl-C comes, and return whether they ended.

        Either way the outputs get the last events and the summary.
        """
        with catch_ctrl_c(status_if_stuck) as ctrl_c:
            summary = self.to_end(ctrl_c.until_pressed(blocks))
        return summary, not ctrl_c.pressed

    def events(self, blocks: Iterable[Block]) -> Iterator[Event]:
        """Yield every event. The outputs are finished even if the caller stops early."""
        self._wants_beats = True
        try:
            for block in blocks:
                yield from self._step(block)
        finally:
            last_events = self._step(None)
            self._finish()
        yield from last_events

    def _step(self, block: Block | None) -> Sequence[Event]:
        """Push one block, or flush the monitor if it is None."""
        began = perf_counter()
        tables, events = self._push(block)
        computed = perf_counter()
        samples, fs = self._no_samples if block is None else block, self._monitor.fs
        if self._first_sample:
            events = [shift_event(event, self._first_sample, fs) for event in events]
        for table in self._tables:
            table.write_table(shift_tables(tables, self._first_sample, fs))
        for output in self._outputs:
            output.write(samples, events)
        if self._latency and len(samples):
            self._latency.record(events, began, computed)
        if self._check:
            self._check.take(samples, tables.beats)
        if self._is_live and self.doubt and not self._has_warned:
            self._notify(Message(self.doubt, is_warning=True))
            self._has_warned = True
        return events

    def _push(self, block: Block | None) -> tuple[Tables, Sequence[Event]]:
        """An object for each beat is slow to make, so that is done only if an output wants it."""
        if not self._wants_beats:
            tables = push_rows(self._monitor, block)
            return tables, tables.others
        events = self._monitor.flush() if block is None else self._monitor.push(block)
        wants_rows = self._tables or (self._check and not self._check.is_done)
        return Tables.of_events(events) if events and wants_rows else _NO_TABLES, events

    def _finish(self) -> Summary:
        summary = shift_summary(self._monitor.summary, self._first_sample / self._monitor.fs)
        if self._check:
            summary = self._check.review(summary)
        if summary.doubt and not self._has_warned:
            # The summary gives the evidence, so the warning stops before it.
            self._notify(Message(summary.doubt.partition(":")[0], is_warning=True))
        for output in self._outputs:
            output.finish(summary)
        for table in self._tables:
            table.finish(summary)
        return summary
