"""Records a strap's RR intervals as a CSV file, with the same event log and marks as an ECG's."""

import io
import json
import math
import os
import time
from collections.abc import Sequence
from contextlib import suppress
from datetime import timedelta
from pathlib import Path
from typing import Any

from holter import __version__
from holter.engine import Event, Summary
from holter.formats import marks
from holter.formats.messages import Message, Notify
from holter.formats.recording import Block
from holter.outputs.json_lines import FORMAT_VERSION, JsonLines
from holter.outputs.notes import Note
from holter.outputs.recorder import (
    SYNC_EVERY_S,
    RecordedLead,
    _append,
    _cannot_record,
    _unused_record_path,
)

SUFFIXES = (".csv", ".jsonl", marks.SUFFIX)
INTERVALS, EVENTS, MARKS = range(len(SUFFIXES))  # indices into SUFFIXES


class IntervalRecorder:
    """Like `Recorder`. A row has the time at which an interval begins, and 0 stands for NaN."""

    wants_beats = True

    def __init__(
        self, folder: Path, signal: RecordedLead, options: dict[str, Any], warn: Notify
    ) -> None:
        self.failure = ""  # why the recording stopped early, if it did
        self.record = _unused_record_path(folder, signal.start_time).with_suffix(".csv")
        self._start_time, self._warn = signal.start_time, warn
        self._seconds = 0.0
        self._synced_at = time.monotonic()
        self._files: list[io.FileIO] = []
        self._unsaved_lines = io.StringIO()
        self._log = JsonLines(self._unsaved_lines, signal.source, signal.used, signal.fs)
        first_line = {"type": "recording", "version": FORMAT_VERSION, "holter": __version__}
        first_line |= {"start_time": signal.start_time.astimezone().isoformat(), "options": options}
        headings = ("time,RR (ms)\n", json.dumps(first_line) + "\n", marks.HEADING)
        try:
            for suffix, heading in zip(SUFFIXES, headings, strict=True):
                self._files.append(io.FileIO(self.record.with_suffix(suffix), "x"))
                _append(self._files[-1], heading.encode())
        except OSError as error:
            for file in self._files:
                file.close()
                os.unlink(file.name)
            raise _cannot_record(folder, error) from error

    def write(self, block: Block, events: Sequence[Event]) -> None:
        for interval in block.tolist():
            seconds = 0.0 if math.isnan(interval) else interval
            began = self._start_time + timedelta(seconds=self._seconds)
            self._save(INTERVALS, f"{began.isoformat('T', 'milliseconds')},{seconds * 1000}\n")
            self._seconds += seconds
        self._log.write(block, events)
        self._save_lines()

    def note(self, note: Note) -> None:
        self._log.note(note)
        self._save_lines()

    def mark(self, mark: marks.Mark) -> None:
        self._save(MARKS, mark.row())

    def finish(self, summary: Summary) -> None:
        self._log.finish(summary)
        self._save_lines()
        self._close()

    def stop(self, cause: str) -> None:
        if self._files:
            self._close()
            self.failure = (
                f"recording has stopped ({cause}); {self.record} keeps its first "
                f"{self._seconds:.0f} s"
            )
            self._warn(Message(f"{self.failure}, and monitoring goes on", is_warning=True))

    def _save_lines(self) -> None:
        text = self._unsaved_lines.getvalue()
        self._unsaved_lines.seek(0)
        self._unsaved_lines.truncate()
        self._save(EVENTS, text)

    def _save(self, which: int, text: str) -> None:
        if not self._files:
            return
        try:
            _append(self._files[which], text.encode())
            if time.monotonic() - self._synced_at > SYNC_EVERY_S:
                self._synced_at = time.monotonic()
                for file in self._files:
                    os.fsync(file.fileno())
        except OSError as error:
            self.stop(str(error.strerror))

    def _close(self) -> None:
        while self._files:
            with suppress(OSError):
                self._files.pop().close()
