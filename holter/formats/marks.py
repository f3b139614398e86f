"""NAME.marks.csv beside a recording: the time of day at its samples, and the symptoms marked."""

from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

import numpy as np

from holter.formats.recording import Recording
from holter.formats.wall_clock import WallClock

SUFFIX = ".marks.csv"
VERSION = 1
HEADING = f"# holter marks, version {VERSION}\nkind,sample,clock\n"
CLOCK, SYMPTOM = "clock", "symptom"
FARTHEST_OFF = 1.9  # beyond it, the source was no live board, and the marks time only its delivery
SHORTEST_JUDGED_S = 2.0


@dataclass(frozen=True)
class Mark:
    kind: str
    sample: int
    clock: datetime  # with its offset from UTC

    def row(self) -> str:
        return f"{self.kind},{self.sample},{self.clock.isoformat(timespec='milliseconds')}\n"


def with_marks(recording: Recording, header: Path) -> Recording:
    file = header.with_suffix(SUFFIX)
    if not file.is_file():
        return recording
    text = file.read_text(encoding="utf-8-sig", errors="replace")
    heading, _, *rows = [*text.splitlines(), "", ""]
    if heading.strip(' ",') != HEADING.splitlines()[0]:
        note = f"{file.name} is damaged, or from a later holter: clock times may drift"
        return replace(recording, notes=(*recording.notes, note))
    read = [_read_row(row) for row in rows if row.strip()]
    marks = sorted((mark for mark in read if mark), key=lambda mark: mark.sample)
    notes = [f"{file.name}: {read.count(None)} damaged rows were passed over"] * (None in read)
    clocks = [mark for mark in marks if mark.kind == CLOCK]
    return replace(
        recording,
        wall_clock=_wall_clock(clocks, recording),
        symptoms=tuple(mark.sample / recording.fs for mark in marks if mark.kind == SYMPTOM),
        files=(*recording.files, file),
        notes=(*recording.notes, *notes),
    )


def _read_row(row: str) -> Mark | None:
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
    shown = np.array([(mark.clock.replace(tzinfo=None) - start).total_seconds() for mark in marks])
    passed = shown[0] + np.array([(mark.clock - marks[0].clock).total_seconds() for mark in marks])
    if times[-1] > FARTHEST_OFF * max(passed[-1] - shown[0] + times[0], SHORTEST_JUDGED_S):
        return None
    return WallClock(times, np.maximum.accumulate(passed), shown - passed)
