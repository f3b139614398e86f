"""NAME.marks.csv, which holter writes beside a recording that it makes.

A clock mark gives the time of day at a sample. A symptom mark is a press of the event button.
Damage in this file gives a note, and never keeps the signal from being read.
"""

from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

import numpy as np

from holter.formats.recording import Recording
from holter.formats.wall_clock import WallClock

SUFFIX = ".marks.csv"
VERSION = 1
HEADING = f"# holter marks, version {VERSION}\nkind,sample,clock\n"
CLOCK = "clock"
SYMPTOM = "symptom"
# Samples that arrived faster than this many times real time did not come from a live board. Their
# clock marks say only when they were delivered, and are ignored.
_MAX_LIVE_SPEED = 1.9
_MIN_SPEED_SPAN_S = 2.0  # The speed is measured over at least this much real time.


@dataclass(frozen=True)
class Mark:
    kind: str
    sample: int
    clock: datetime  # with its offset from UTC

    def row(self) -> str:
        return f"{self.kind},{self.sample},{self.clock.isoformat(timespec='milliseconds')}\n"


def with_marks(recording: Recording, header: Path) -> Recording:
    """Add the clock and the symptoms from the marks file beside a WFDB header, if there is one."""
    file = header.with_suffix(SUFFIX)
    if not file.is_file():
        return recording
    lines = file.read_text(encoding="utf-8-sig", errors="replace").splitlines()
    if not lines or lines[0].strip(' ",') != HEADING.splitlines()[0]:
        note = f"{file.name} is damaged, or from a later holter: clock times may drift"
        return replace(recording, notes=(*recording.notes, note))
    parsed = [_parse_row(row) for row in lines[2:] if row.strip()]
    marks = sorted((mark for mark in parsed if mark), key=lambda mark: mark.sample)
    notes = []
    if None in parsed:
        notes.append(f"{file.name}: {parsed.count(None)} damaged rows were passed over")
    clock_marks = [mark for mark in marks if mark.kind == CLOCK]
    return replace(
        recording,
        wall_clock=_wall_clock(clock_marks, recording),
        symptoms=tuple(mark.sample / recording.fs for mark in marks if mark.kind == SYMPTOM),
        files=(*recording.files, file),
        notes=(*recording.notes, *notes),
    )


def _parse_row(row: str) -> Mark | None:
    try:
        kind, sample, clock = (cell.strip(' "') for cell in row.split(","))
        mark = Mark(kind, int(sample), datetime.fromisoformat(clock))
    except ValueError:
        return None
    return mark if mark.clock.tzinfo and 0 <= mark.sample < 2**53 else None


def _wall_clock(marks: list[Mark], recording: Recording) -> WallClock | None:
    start = recording.start_time
    if not marks or start is None:
        return None
    times = np.array([mark.sample for mark in marks]) / recording.fs
    # Differences of local times include a change to summer time. Those with a zone do not.
    local = np.array([(mark.clock.replace(tzinfo=None) - start).total_seconds() for mark in marks])
    since_first_mark = np.array([(mark.clock - marks[0].clock).total_seconds() for mark in marks])
    elapsed = local[0] + since_first_mark
    real_seconds = max(times[0] + since_first_mark[-1], _MIN_SPEED_SPAN_S)
    if times[-1] > _MAX_LIVE_SPEED * real_seconds:
        return None
    return WallClock(times, np.maximum.accumulate(elapsed), local - elapsed)
