"""An output that keeps a stream for the page to look at. The page never makes it wait.

`write` only copies, and the server's threads make a snapshot of that when a browser asks for one.
"""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from functools import partial
from typing import Any

import numpy as np

from holter.engine import BaseMonitor, Event, SignalLost, SignalRestored, Summary
from holter.engine.analysis import ResultBuilder
from holter.engine.rows import Tables
from holter.formats import Recording
from holter.formats.recording import Block
from holter.outputs.findings import CRITICAL_RHYTHMS, capitalised, name_of, severity_rank
from holter.outputs.notes import Note, Symptom
from holter.outputs.time_shift import shift_summary
from holter.pipeline.checks.input_check import with_doubt
from holter.review import traces
from holter.review.reading import spans_of
from holter.review.snapshot import Snapshot
from holter.review.views import Json

KEPT_VALUES = 1 << 24  # of all leads together: 64 MiB, or 18 hours of one lead at 250 Hz
SNAPSHOT_S = 0.15  # A snapshot, and the summary in it, is made at most this often.
RATE_BEATS = 8
LONGEST_RATE_AGE_S = 4.0  # No rate is shown if the latest beat is older.
COLUMNS = np.dtype([("time", "f8"), ("rr", "f8"), ("af", "?"), ("readable", "?"), ("ready", "?")])


class LiveView:
    """`recording` describes the stream, and is not read."""

    wants_beats = True

    def __init__(self, recording: Recording, monitor: BaseMonitor, first_sample: int = 0) -> None:
        self._monitor = monitor
        self.doubt: Callable[[], str | None] = lambda: None
        self._recording = replace(recording, read_leads=self._read, first_beat=0.0)
        self._began = first_sample / recording.fs
        self._lock = threading.Lock()
        leads = len(recording.used)
        self._ring = np.empty((KEPT_VALUES // leads, leads), np.float32)  # Unused pages are free.
        self._offsets = np.full(leads, np.nan)  # They are taken off, to keep the precision.
        self._first_sample = self._next_sample = first_sample
        self._builder = ResultBuilder(COLUMNS)
        self._symptoms: list[float] = []
        self._warning, self._loss = "", ""
        self._summary, self._summarized_at = monitor.summary, -np.inf
        self._is_running = True
        self._snapshot: Snapshot | None = None
        self._snapshot_at = -np.inf
        self._scales: list[float] = []

    def write(self, block: Block, events: Sequence[Event]) -> None:
        tables = Tables.of_events(events)
        with self._lock:
            if not self._recording.intervals:
                self._keep(block.reshape(len(block), self._ring.shape[1]))
            self._builder.add(tables)
            for event in tables.others:
                if isinstance(event, SignalLost | SignalRestored):
                    self._loss = getattr(event, "reason", "")
            # Only this thread may read the monitor.
            if tables.others or time.monotonic() - self._summarized_at >= SNAPSHOT_S:
                self._summary, self._summarized_at = self._monitor.summary, time.monotonic()

    def note(self, note: Note) -> None:
        if isinstance(note, Symptom):
            self._symptoms.append(note.time)
        else:
            self._warning = f"{note.clock.partition('T')[2][:8]} {note.message}"

    def finish(self, summary: Summary) -> None:
        with self._lock:
            self._summary, self._is_running = self._monitor.summary, False
            self._snapshot_at = -np.inf

    def progress(self) -> Json:
        snapshot = self.snapshot()
        return {"start": snapshot.start, "end": snapshot.end, "live": snapshot.extras["live"]}

    def snapshot(self) -> Snapshot:
        if self._snapshot is None or time.monotonic() - self._snapshot_at >= SNAPSHOT_S:
            self._snapshot_at, self._snapshot = time.monotonic(), self._new_snapshot()
        return self._snapshot

    def _keep(self, samples: Block) -> None:
        for lead in np.flatnonzero(np.isnan(self._offsets)):
            known = samples[np.isfinite(samples[:, lead]), lead]
            self._offsets[lead] = known[0] if len(known) else np.nan
        places = np.arange(len(samples)) + self._next_sample - self._first_sample
        with np.errstate(all="ignore"):
            self._ring[places % len(self._ring)] = samples - self._offsets
        self._next_sample += len(samples)

    def _oldest_sample(self) -> int:
        return max(self._first_sample, self._next_sample - len(self._ring))

    def _read(self, first: int, stop: int | None) -> Iterator[Block]:
        numbers = np.arange(first, stop)
        samples = self._ring[(numbers - self._first_sample) % len(self._ring)]
        # There is no lock here, so samples that were overwritten meanwhile are left out afterwards.
        samples[numbers < self._oldest_sample()] = np.nan
        yield samples.astype(np.float64)

    def _new_snapshot(self) -> Snapshot:
        with self._lock:
            summary, builder = self._summary, self._builder.copy()
            is_running, loss, length = self._is_running, self._loss, self._next_sample
            start = self._oldest_sample() / self._recording.fs
        summary = shift_summary(with_doubt(summary, self.doubt()), self._began)
        now = self._began + summary.duration
        recording = replace(self._recording, length=length)
        under_way = sorted(builder.under_way(), key=lambda start: severity_rank(start.kind))
        result = builder.build_so_far(replace(summary, duration=now))
        names = [name_of(start.kind, getattr(start, "certain", True)) for start in under_way]
        latest = result.beats[-RATE_BEATS:]
        rate = _rate(latest, now)
        live = {
            "isRunning": is_running,
            "rhythm": capitalised(_rhythm(names, loss, latest)) if is_running else "Ended",
            "isGrave": any(start.kind in CRITICAL_RHYTHMS for start in under_way),
            "rate": rate if is_running and not loss else None,
            "warning": self._warning,
        }
        times = result.beats.time[result.beats.readable]
        return Snapshot(
            recording,
            result,
            spans_of(result),
            symptoms=tuple(self._symptoms),
            start=start,
            began=self._began,
            extras={"live": live},
            scales=partial(self._scales_of, recording, times[times > start], start),
        )

    def _scales_of(self, recording: Recording, beat_times: Block, start: float) -> list[float]:
        """The scale of a lead without a unit is fixed once there are enough beats."""
        scales = self._scales or traces.measure_scales(recording, beat_times, start)
        if len(beat_times) >= RATE_BEATS:
            self._scales = scales
        return scales


def stream_of(
    name: str, fs: float, leads: tuple[str, ...], unit: str, start_time: datetime | None
) -> Recording:
    """Describe a board's stream for a `LiveView`."""
    recording = Recording(name, fs, leads[0], unit, None, lambda first, stop: iter(()), start_time)
    return replace(recording, other_leads=leads[1:])


def _rate(latest: Any, now: float) -> int | None:
    intervals = latest.rr[latest.readable & (latest.rr > 0)]
    if not len(intervals) or now - latest.time[-1] > LONGEST_RATE_AGE_S:
        return None
    return round(60 / float(intervals.mean()))


def _rhythm(under_way: list[str], loss: str, latest: Any) -> str:
    if loss:
        return f"signal lost ({loss.replace('_', ' ')})"
    if under_way:
        return ", ".join(under_way)
    if not len(latest) or not latest.ready[-1]:
        return "learning"
    return "possible atrial fibrillation" if latest.af[-1] else "no rhythm finding now"
