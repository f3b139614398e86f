"""What --out writes: beats, episodes and findings as CSV, the summary, and WFDB annotations."""

import csv
import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from holter import __version__
from holter.engine import AFEnd, Event, RhythmEnd, Summary
from holter.engine.rows import BEAT_ROW
from holter.formats import Recording
from holter.formats.recording import Block
from holter.outputs import beat_table
from holter.outputs.annotations import ANNOTATOR, Annotations
from holter.outputs.atomic import refuse_to_overwrite, replacing
from holter.outputs.base import NOTICE
from holter.outputs.findings import severity_rank
from holter.outputs.json_lines import json_fields

FILES_VERSION = 1
SUFFIXES = ("beats.csv", "episodes.csv", "findings.csv", "summary.json", ANNOTATOR)
SPAN_COLUMNS = ("start", "end", "duration", "start_clock", "end_clock", "cut_off")


class ResultFiles:
    wants_beats = False  # it takes them as a table

    def __init__(
        self, streams: list[TextIO], annotations: Path, recording: Recording, about: dict[str, Any]
    ) -> None:
        tables = (csv.writer(stream, lineterminator="\n") for stream in streams[1:3])
        self._beats, self._labeller = streams[0], beat_table.Labeller()
        self._episodes, self._findings = tables
        self._spans: list[AFEnd | RhythmEnd] = []
        self._summary, self._annotation_file = streams[3], annotations
        self._recording, self._about = recording, about
        self._annotations = Annotations(recording.annotation_fs or recording.fs)
        beat_table.write_heading(self._beats)
        self._episodes.writerow(SPAN_COLUMNS)

    def write(self, block: Block, events: Sequence[Event]) -> None:
        self._annotations.add(events)
        self._spans += [event for event in events if isinstance(event, AFEnd | RhythmEnd)]

    def write_table(self, beats: Any, events: Sequence[Event], *, last: bool = False) -> None:
        beats, labels = self._labeller.settle(beats, events, last=last)
        self._annotations.add_beats(beats["time"], labels)
        beat_table.write_beats(self._beats, beats, labels, self._recording)

    def _write_spans(self, doubted: bool) -> None:
        clock = self._recording.clock_at
        self._findings.writerow(("kind", *SPAN_COLUMNS, "certain"))
        for span in sorted(self._spans, key=lambda span: severity_rank(span.kind)):
            times = map(_cell, (span.start, span.time, span.time - span.start))
            row = (*times, clock(span.start), clock(span.time), span.cut_off)
            certain = getattr(span, "certain", True) and not doubted
            self._findings.writerow((span.kind, *row, int(certain)))
            if isinstance(span, AFEnd):
                self._episodes.writerow(row)

    def finish(self, summary: Summary) -> None:
        self.write_table(np.zeros(0, BEAT_ROW), (), last=True)
        self._write_spans(bool(summary.doubt))
        recording = self._recording
        stored = {"format": "holter-summary", "version": FILES_VERSION, "holter": __version__}
        stored |= self._about | {"lead": recording.lead, "fs": recording.fs}
        stored |= {"start_time": recording.clock_at(0), **json_fields(summary), "notice": NOTICE}
        print(json.dumps(stored, indent=1, allow_nan=False), file=self._summary)
        self._annotations.save(self._annotation_file)


def _cell(value: float) -> str:
    return f"{value:.12g}" if value == value else ""


@contextmanager
def result_files(
    stem: Path, recording: Recording, about: dict[str, Any], inputs: Iterable[Path]
) -> Iterator[ResultFiles]:
    """The files appear when the `with` block ends without an error."""
    targets = [stem.with_name(f"{stem.name}.{suffix}") for suffix in SUFFIXES]
    inputs = (*inputs, *recording.files)
    for target in targets:
        refuse_to_overwrite(target, inputs)
    with ExitStack() as stack:
        *texts, annotations = [stack.enter_context(replacing(target)) for target in targets]
        streams: list[TextIO] = [
            stack.enter_context(file.open("w", encoding="utf-8", newline="")) for file in texts
        ]
        yield ResultFiles(streams, annotations, recording, about)
