"""Records the samples as a WFDB record, and the events and the marks, all as they come."""

import io
import json
import os
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from holter import __version__
from holter.engine import Event, Summary
from holter.formats import InputError, marks
from holter.formats.messages import Message, Notify
from holter.formats.recording import Block
from holter.outputs.json_lines import FORMAT_VERSION, JsonLines
from holter.outputs.notes import Note

RECORDING_VERSION = 1
INVALID = -(2**31)  # a missing sample in WFDB's format 32
HEADER_BYTES = 512
HEADER_EVERY_S = 0.2
SYNC_EVERY_S = 10.0
SUFFIXES = (".dat", ".hea", ".jsonl", marks.SUFFIX)
SAMPLES, HEADER, EVENTS, MARKS = range(len(SUFFIXES))


@dataclass(frozen=True)
class RecordedLead:
    """What is recorded. A sample times `gain`, plus `zero`, is a whole number."""

    source: str
    lead: str
    fs: float
    gain: float
    unit: str
    start_time: datetime
    zero: float = 0.0


def prepare_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if not os.access(folder, os.W_OK):
            raise PermissionError(0, "Permission denied")
    except OSError as error:
        raise _refusal(folder, error) from error


def _refusal(folder: Path, error: OSError) -> InputError:
    return InputError(
        f"cannot record in {folder} ({error.strerror}); choose a folder with room that you can "
        "write to"
    )


class Recorder:
    """The files are readable at every moment. If writing fails, recording stops with a warning."""

    wants_beats = True

    def __init__(
        self, folder: Path, signal: RecordedLead, options: dict[str, Any], warn: Notify
    ) -> None:
        self._signal, self._warn = signal, warn
        self.failure = ""  # why it stopped early
        self._length = self._stated_length = self._checksum = self._first_count = 0
        self._synced_at = time.monotonic()
        self._files: list[io.FileIO] = []
        self._lines = io.StringIO()
        self._log = JsonLines(self._lines, signal.source, signal.lead, signal.fs)
        self.record = _free_name(folder, signal.start_time)
        opening = {"type": "recording", "version": FORMAT_VERSION, "holter": __version__}
        opening |= {"start_time": signal.start_time.astimezone().isoformat(), "options": options}
        print(json.dumps(opening), file=self._lines)
        try:
            for suffix in SUFFIXES:
                self._files.append(io.FileIO(self.record.with_suffix(suffix), "x"))
            self._write_header()
            self._save_lines()
            _append(self._files[MARKS], marks.HEADING.encode())
        except OSError as error:
            for file in self._files:
                file.close()
                os.unlink(file.name)
            raise _refusal(folder, error) from error

    def write(self, block: Block, events: Sequence[Event]) -> None:
        if not self._files:
            return
        counts = np.rint(block * self._signal.gain) + self._signal.zero
        counts = np.nan_to_num(counts, nan=INVALID).astype("<i4")
        try:
            _append(self._files[SAMPLES], counts.tobytes())
            if self._length == 0 and len(counts):
                self._first_count = int(counts[0])
            self._length += len(counts)
            self._checksum += int(counts.sum(dtype=np.int64))
            if self._length - self._stated_length >= HEADER_EVERY_S * self._signal.fs:
                self._write_header()
            self._log.write(block, events)
            self._save_lines()
            if time.monotonic() - self._synced_at > SYNC_EVERY_S:  # against a power cut
                self._synced_at = time.monotonic()
                for file in self._files:
                    os.fsync(file.fileno())
        except OSError as error:
            self.stop(str(error.strerror))

    def note(self, note: Note) -> None:
        if self._files:
            self._log.note(note)
            self._try(self._save_lines)

    def mark(self, mark: marks.Mark) -> None:
        self._try(lambda: _append(self._files[MARKS], mark.row().encode()))

    def finish(self, summary: Summary) -> None:
        self._log.finish(summary)
        self._try(self._save_lines)
        self._close()

    def _try(self, writing: Callable[[], None]) -> None:
        try:
            if self._files:
                writing()
        except OSError as error:
            self.stop(str(error.strerror))

    def stop(self, cause: str) -> None:
        if self._files:
            self._close()
            self.failure = (
                f"recording has stopped ({cause}); {self.record} keeps its first "
                f"{self._length / self._signal.fs:.0f} s"
            )
            self._warn(Message(f"{self.failure}, and monitoring goes on", is_warning=True))

    def _close(self) -> None:
        with suppress(OSError, IndexError):
            self._write_header()
        while self._files:
            with suppress(OSError):
                self._files.pop().close()

    def _save_lines(self) -> None:
        if text := self._lines.getvalue():
            self._lines.seek(0)
            self._lines.truncate()
            _append(self._files[EVENTS], text.encode())

    def _write_header(self) -> None:
        """Rewritten in place and at a fixed size: that needs no free space, and is one write."""
        signal, name = self._signal, self.record.name
        lead = "".join(c if c.isascii() and c.isalnum() else "_" for c in signal.lead)[:40]
        checksum = (self._checksum + 2**15) % 2**16 - 2**15
        header = (
            f"{name} 1 {float(signal.fs)!r} {self._length} "
            f"{signal.start_time:%H:%M:%S}.{signal.start_time.microsecond // 1000:03} "
            f"{signal.start_time:%d/%m/%Y}\n"
            f"{name}.dat 32 {float(signal.gain)!r}({signal.zero:.0f})/{signal.unit} 32 0 "
            f"{self._first_count} {checksum} 0 ECG {lead}\n"
            f"# holter recording, version {RECORDING_VERSION}"
        )
        self._files[HEADER].seek(0)
        self._files[HEADER].write(f"{header:<{HEADER_BYTES - 1}}\n".encode())
        self._stated_length = self._length


def _free_name(folder: Path, start: datetime) -> Path:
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
