"""Records a live stream: the samples as a WFDB record, the events as JSON lines, and the marks.

A strap's RR intervals go into a CSV file, in place of the WFDB record.
Everything is written as it arrives, so the files are readable even if the process is killed.
"""

import errno
import io
import json
import math
import os
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from holter import __version__
from holter.engine import Event, Summary
from holter.formats import InputError, marks
from holter.formats.messages import Message, Notify
from holter.formats.recording import Block
from holter.outputs.atomic import cure_for
from holter.outputs.json_lines import FORMAT_VERSION, JsonLines
from holter.outputs.notes import Note

RECORDING_VERSION = 1
MISSING_SAMPLE = -(2**31)  # a missing sample in WFDB's format 32
HEADER_BYTES = 512  # The header is padded to this size for each lead.
HEADER_EVERY_S = 0.2  # of signal, between updates of the length in the header
SYNC_EVERY_S = 10.0  # Files are flushed to the disk this often, to limit the loss in a power cut.
MAX_LEAD_NAME_CHARS = 40
# The suffixes of the files
SAMPLES, HEADER, INTERVALS, EVENTS, MARKS = ".dat", ".hea", ".csv", ".jsonl", marks.SUFFIX


@dataclass(frozen=True)
class RecordedLead:
    """The leads that are recorded. A sample is stored as round(sample * gain) + zero."""

    source: str
    lead: str
    fs: float
    gain: float
    unit: str
    start_time: datetime
    zero: float = 0.0
    other_leads: tuple[str, ...] = ()

    @property
    def used(self) -> tuple[str, ...]:
        return (self.lead, *self.other_leads)


def prepare_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if not os.access(folder, os.W_OK):
            raise PermissionError(errno.EACCES, "Permission denied")
    except OSError as error:
        raise _cannot_record(folder, error) from error


def _cannot_record(folder: Path, error: OSError) -> InputError:
    return InputError(f"cannot record in {folder} ({error.strerror}); {cure_for(error)}")


class BaseRecorder:
    """An output that records. If writing fails, it stops with a warning and raises no error."""

    wants_beats = True
    _data_suffixes: tuple[str, ...]

    def __init__(
        self, folder: Path, signal: RecordedLead, options: dict[str, Any], warn: Notify
    ) -> None:
        self._signal = signal
        self._warn = warn
        self.failure = ""  # why the recording stopped early, if it did
        self._seconds = 0.0  # of data that are saved
        self._synced_at = time.monotonic()
        self._files: dict[str, io.FileIO] = {}
        self._unsaved_lines = io.StringIO()
        self._log = JsonLines(self._unsaved_lines, signal.source, signal.used, signal.fs)
        self.record = _unused_record_path(folder, signal.start_time)
        first_line = {"type": "recording", "version": FORMAT_VERSION, "holter": __version__}
        first_line |= {"start_time": signal.start_time.astimezone().isoformat(), "options": options}
        print(json.dumps(first_line), file=self._unsaved_lines)
        try:
            for suffix in (*self._data_suffixes, EVENTS, MARKS):
                self._files[suffix] = io.FileIO(self.record.with_suffix(suffix), "x")
            self._begin_data()
            self._save_lines()
            _append(self._files[MARKS], marks.HEADING.encode())
        except OSError as error:
            for file in self._files.values():
                file.close()
                os.unlink(file.name)
            raise _cannot_record(folder, error) from error

    def _begin_data(self) -> None:
        raise NotImplementedError

    def _save_data(self, block: Block) -> None:
        raise NotImplementedError

    def write(self, block: Block, events: Sequence[Event]) -> None:
        def save() -> None:
            self._save_data(block)
            self._log.write(block, events)
            self._save_lines()
            if time.monotonic() - self._synced_at > SYNC_EVERY_S:
                self._synced_at = time.monotonic()
                for file in self._files.values():
                    os.fsync(file.fileno())

        self._write_or_stop(save)

    def note(self, note: Note) -> None:
        if self._files:
            self._log.note(note)
            self._write_or_stop(self._save_lines)

    def mark(self, mark: marks.Mark) -> None:
        self._write_or_stop(lambda: _append(self._files[MARKS], mark.row().encode()))

    def finish(self, summary: Summary) -> None:
        self._log.finish(summary)
        self._write_or_stop(self._save_lines)
        self._close()

    def _write_or_stop(self, write: Callable[[], None]) -> None:
        try:
            if self._files:
                write()
        except OSError as error:
            self.stop(str(error.strerror))

    def stop(self, cause: str) -> None:
        if self._files:
            self._close()
            self.failure = (
                f"recording has stopped ({cause}); {self.record} keeps its first "
                f"{self._seconds:.0f} s"
            )
            self._warn(Message(f"{self.failure}, and monitoring goes on", is_warning=True))

    def _close(self) -> None:
        while self._files:
            with suppress(OSError):
                self._files.popitem()[1].close()

    def _save_lines(self) -> None:
        if text := self._unsaved_lines.getvalue():
            self._unsaved_lines.seek(0)
            self._unsaved_lines.truncate()
            _append(self._files[EVENTS], text.encode())


class IntervalRecorder(BaseRecorder):
    """A row has the time at which an interval begins, and 0 stands for NaN."""

    _data_suffixes = (INTERVALS,)

    def _begin_data(self) -> None:
        self.record = self.record.with_suffix(INTERVALS)
        _append(self._files[INTERVALS], b"time,RR (ms)\n")

    def _save_data(self, block: Block) -> None:
        for interval in block.tolist():
            seconds = 0.0 if math.isnan(interval) else interval
            began = self._signal.start_time + timedelta(seconds=self._seconds)
            row = f"{began.isoformat('T', 'milliseconds')},{seconds * 1000}\n"
            _append(self._files[INTERVALS], row.encode())
            self._seconds += seconds


class Recorder(BaseRecorder):
    """Records the samples of an ECG."""

    _data_suffixes = (SAMPLES, HEADER)

    def _begin_data(self) -> None:
        leads = len(self._signal.used)
        self._length = self._length_in_header = 0  # in samples
        self._sums = np.zeros(leads, np.int64)  # An overflow keeps the checksum right.
        self._first_counts = np.zeros(leads, np.int64)  # the header's "initial value"
        self._write_header()

    def _save_data(self, block: Block) -> None:
        counts = np.rint(block * self._signal.gain) + self._signal.zero
        counts = np.nan_to_num(counts, nan=MISSING_SAMPLE).astype("<i4")
        counts = counts.reshape(-1, len(self._signal.used))
        _append(self._files[SAMPLES], counts.tobytes())
        if self._length == 0 and len(counts):
            self._first_counts[:] = counts[0]
        self._length += len(counts)
        self._seconds = self._length / self._signal.fs
        self._sums += counts.sum(axis=0, dtype=np.int64)
        if self._length - self._length_in_header >= HEADER_EVERY_S * self._signal.fs:
            self._write_header()

    def _close(self) -> None:
        if self._files:
            with suppress(OSError):
                self._write_header()
        super()._close()

    def _write_header(self) -> None:
        """Rewrite the header in place. At a fixed size, that is one write and needs no space."""
        signal = self._signal
        name = self.record.name
        header = (
            f"{name} {len(signal.used)} {float(signal.fs)!r} {self._length} "
            f"{signal.start_time:%H:%M:%S}.{signal.start_time.microsecond // 1000:03} "
            f"{signal.start_time:%d/%m/%Y}\n"
        )
        for lead, first, total in zip(signal.used, self._first_counts, self._sums, strict=True):
            plain_lead = "".join(c if c.isascii() and c.isalnum() else "_" for c in lead)
            checksum = (int(total) + 2**15) % 2**16 - 2**15  # as a signed 16-bit number
            header += (
                f"{name}.dat 32 {float(signal.gain)!r}({signal.zero:.0f})/{signal.unit} 32 0 "
                f"{first} {checksum} 0 ECG {plain_lead[:MAX_LEAD_NAME_CHARS]}\n"
            )
        header += f"# holter recording, version {RECORDING_VERSION}"
        self._files[HEADER].seek(0)
        self._files[HEADER].write(f"{header:<{HEADER_BYTES * len(signal.used) - 1}}\n".encode())
        self._length_in_header = self._length


def _unused_record_path(folder: Path, start: datetime) -> Path:
    stem = f"holter_{start:%Y%m%d_%H%M%S}"
    names = (stem if number == 1 else f"{stem}_{number}" for number in count(1))
    return folder / next(name for name in names if not any(folder.glob(f"{name}.*")))


def _append(file: io.FileIO, data: bytes) -> None:
    """Write all of `data` or none of it."""
    start = file.tell()
    try:
        while data:
            data = data[file.write(data) :]
    except OSError:
        file.truncate(start)
        raise
