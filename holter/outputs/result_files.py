"""Saved results: beats, episodes and findings as CSV, the summary, and WFDB annotations."""

import csv
import json
import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from holter import __version__
from holter.engine import AFEnd, Event, Result, RhythmEnd, Summary
from holter.engine.rows import Tables
from holter.engine.runtime import Rows
from holter.formats import Recording
from holter.outputs import beat_table
from holter.outputs.annotations import ANNOTATOR, AnnotationWriter
from holter.outputs.atomic import refuse_to_overwrite, replacing
from holter.outputs.base import NOTICE
from holter.outputs.findings import severity_rank
from holter.outputs.json_lines import json_fields, lead_fields, plain_options
from holter.outputs.overlay import Overlay
from holter.outputs.time_shift import shift_beats, shift_event, shift_summary

FILES_VERSION = 1
BEATS_AT_ONCE = 10_000  # This bounds the text that is held in memory.
SUFFIXES = ("beats.csv", "episodes.csv", "findings.csv", "summary.json", ANNOTATOR)
SPAN_COLUMNS = ("start", "end", "duration", "start_clock", "end_clock", "cut_off")


class ResultFiles:
    """Writes the beats as they come, and all else at the end. `paths` are the finished files."""

    def __init__(
        self, stem: Path, recording: Recording, about: dict[str, Any], stack: ExitStack
    ) -> None:
        self.paths = _file_names(stem, recording)
        scratch_files = [stack.enter_context(replacing(path)) for path in self.paths]
        self._beats, episodes, findings, self._summary = (
            stack.enter_context(file.open("w", encoding="utf-8", newline=""))
            for file in scratch_files[:4]
        )
        self._annotation_file = scratch_files[4]
        self._overlay = None
        if recording.pixels is not None:
            self._overlay = Overlay(recording.files[-1], recording.pixels, scratch_files[5])
        self._episodes = csv.writer(episodes, lineterminator="\n")
        self._findings = csv.writer(findings, lineterminator="\n")
        self._recording, self._about = recording, about
        self._labeller = beat_table.Labeller()
        self._spans: list[AFEnd | RhythmEnd] = []
        self._annotations = AnnotationWriter(recording.annotation_fs or recording.fs)
        beat_table.write_heading(self._beats)
        self._episodes.writerow(SPAN_COLUMNS)

    def write_table(self, tables: Tables) -> None:
        self._add_spans(tables.others)
        self._add_beats(*self._labeller.settle(tables))

    def write_result(self, result: Result, first_sample: int) -> None:
        """Write a whole result at once. Its time 0 lies at `first_sample` of the recording."""
        fs = self._recording.fs
        self._add_spans([shift_event(event, first_sample, fs) for event in result._span_events])
        for at in range(0, len(result.beats), BEATS_AT_ONCE):
            rows = slice(at, at + BEATS_AT_ONCE)
            self._add_beats(shift_beats(result.beats[rows], first_sample, fs), result.labels[rows])
        self.finish(shift_summary(result.summary, first_sample / fs))

    def _add_spans(self, events: Sequence[Event]) -> None:
        self._annotations.add(events)
        self._spans += [event for event in events if isinstance(event, AFEnd | RhythmEnd)]

    def _add_beats(self, beats: Rows, labels: Any) -> None:
        self._annotations.add_beats(beats["time"], labels)
        beat_table.write_beats(self._beats, beats, labels, self._recording)
        if self._overlay:
            self._overlay.add_beats(beats)

    def _write_spans(self) -> None:
        clock = self._recording.clock_at
        self._findings.writerow(("kind", *SPAN_COLUMNS, "certain"))
        for span in sorted(self._spans, key=lambda span: severity_rank(span.kind)):
            times = map(_cell, (span.start, span.time, span.time - span.start))
            row = (*times, clock(span.start), clock(span.time), span.cut_off)
            certain = getattr(span, "certain", True)
            self._findings.writerow((span.kind, *row, int(certain)))
            if isinstance(span, AFEnd):
                self._episodes.writerow(row)

    def finish(self, summary: Summary) -> None:
        self._add_beats(*self._labeller.settle(Tables.of_events([]), last=True))
        self._write_spans()
        recording = self._recording
        stored = {"format": "holter-summary", "version": FILES_VERSION, "holter": __version__}
        stored |= plain_options(self._about) | lead_fields(recording.used) | {"fs": recording.fs}
        stored |= {"start_time": recording.clock_at(0), **json_fields(summary), "notice": NOTICE}
        print(json.dumps(stored, indent=1, allow_nan=False), file=self._summary)
        self._annotations.save(self._annotation_file, summary.reviewed)
        if self._overlay:
            self._overlay.save()


def _cell(value: float) -> str:
    return "" if math.isnan(value) else f"{value:.12g}"


def _file_names(stem: Path, recording: Recording) -> list[Path]:
    suffixes = SUFFIXES if recording.pixels is None else (*SUFFIXES, "trace.png")
    return [stem.with_name(f"{stem.name}.{suffix}") for suffix in suffixes]


@contextmanager
def result_files(
    stem: Path, recording: Recording, about: dict[str, Any], inputs: Iterable[Path]
) -> Iterator[ResultFiles]:
    """The files appear when the `with` block ends without an error. None replaces an input."""
    inputs = (*inputs, *recording.files)
    for target in _file_names(stem, recording):
        refuse_to_overwrite(target, inputs)
    with ExitStack() as stack:
        yield ResultFiles(stem, recording, about, stack)
