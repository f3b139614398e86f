"""A whole recording at full speed, with its result kept in memory."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from holter.engine import BaseMonitor, IntervalMonitor, Monitor, Result, Summary
from holter.engine.analysis import ResultBuilder
from holter.engine.rows import Tables
from holter.formats import Recording
from holter.formats.recording import BLOCK_SAMPLES, Block
from holter.pipeline.checks.input_check import unconfirmed_rate
from holter.pipeline.run import Run

Advance = Callable[[float], object]
"""Moves a progress bar. It takes the share of one input that has just been done."""


def no_progress(share: float) -> None:
    """Stands in where there is no progress bar."""


def monitor_for(recording: Recording, **options: Any) -> BaseMonitor:
    """A new monitor of the kind that the recording needs."""
    if recording.intervals:
        return IntervalMonitor(**options)
    return Monitor(recording.fs, leads=len(recording.used), **options)


def analyze_recording(
    recording: Recording,
    monitor: BaseMonitor,
    columns: np.dtype[Any] | None = None,
    advance: Advance = no_progress,
) -> Result:
    """Run a new monitor over the recording. To save memory, keep only some `columns` of beats."""
    collector = _Collector(columns)
    blocks = with_progress(recording.excerpt(every_lead=True)[1], recording, advance)
    run = Run(monitor, tables=[collector], check_rate=unconfirmed_rate(recording))
    return collector.builder.build(run.to_end(blocks))


def seekable(recording: Recording) -> Recording:
    """A serial capture can be read only from its start, so strips come from a decoded copy."""
    if recording.length is not None or recording.intervals:
        return recording
    from holter.formats.text.blocks import Spool

    copy, leads = Spool(), len(recording.used)
    for block in recording.lead_blocks():
        copy.append(block.ravel())
    length = copy.length // leads

    def read_leads(first: int, stop: int | None) -> Iterator[Block]:
        stop = length if stop is None else stop
        for at in range(first, stop, BLOCK_SAMPLES):
            yield copy.read(leads * at, leads * min(at + BLOCK_SAMPLES, stop)).reshape(-1, leads)

    return replace(
        recording,
        length=length or None,
        read=lambda first, stop: (block[:, 0] for block in read_leads(first, stop)),
        read_leads=read_leads if leads > 1 else None,
    )


def with_progress(
    blocks: Iterable[Block], recording: Recording, advance: Advance
) -> Iterator[Block]:
    """Advance by 1 in all. Beat times and captures have no known length, and do so at the end."""
    length = None if recording.intervals else recording.length
    for block in blocks:
        yield block
        advance(len(block) / length if length else 0)
    advance(0 if length else 1)


class _Collector:
    """The output that keeps everything."""

    def __init__(self, columns: np.dtype[Any] | None) -> None:
        self.builder = ResultBuilder(columns)

    def write_table(self, tables: Tables) -> None:
        self.builder.add(tables)

    def finish(self, summary: Summary) -> None:
        """There is nothing to close."""
