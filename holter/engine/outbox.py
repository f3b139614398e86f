"""Events as the kernels write them, and their way into Python objects."""

import math
from dataclasses import fields

import numpy as np

from .events import BEAT_FIELDS, AFEnd, AFStart, Beat, Event, SignalLost, SignalRestored
from .kernels import Record, Rows, codes, kernel, layout

AF_START, AF_END, SIGNAL_LOST, SIGNAL_RESTORED = codes(4)
REASONS = ("", "missing", "flat", "rail", "hum", "noise", "no_beats")
READABLE, MISSING, FLAT, RAIL, HUM, NOISE, NO_BEATS = codes(len(REASONS))

BEAT = layout(**{field.name: field.type for field in fields(Beat)})
# Any event but a beat. `position` counts the beats that precede it in the same call.
MARK = layout(kind="i8", position="i8", decided="i8", time="f8", start="f8", reason="i8")
OUTBOX = layout(beats="i8", marks="i8", decided="i8")


@kernel
def open_beat(outbox: Record, beats: Rows, sample: int, time: float, rr: float) -> Record:
    """Return the next row of `beats`, with nothing measured yet."""
    beat = beats[outbox.beats]
    beat.sample, beat.decided, beat.time, beat.rr = sample, outbox.decided, time, rr
    beat.p_wave = beat.variance = beat.skewness = beat.kurtosis = math.nan
    beat.mean_variance = beat.mean_skewness = beat.mean_kurtosis = math.nan
    beat.kurtosis_deviation = beat.p_consistency = beat.qrs_likeness = math.nan
    beat.readable = True
    return beat


@kernel
def post_mark(
    outbox: Record, marks: Rows, kind: int, time: float, start: float, reason: int
) -> None:
    mark = marks[outbox.marks]
    mark.kind, mark.position, mark.decided = kind, outbox.beats, outbox.decided
    mark.time, mark.start, mark.reason = time, start, reason
    outbox.marks += 1


def read_marks(marks: Rows) -> list[tuple[int, Event]]:
    """Return each mark's event, with the number of beats before it."""
    events: list[tuple[int, Event]] = []
    for kind, position, decided, time, start, reason in marks.tolist():
        event: Event
        if kind == AF_START:
            event = AFStart(time, decided)
        elif kind == AF_END:
            event = AFEnd(time, decided, start)
        elif kind == SIGNAL_LOST:
            event = SignalLost(time, decided, REASONS[reason])
        else:
            event = SignalRestored(time, decided)
        events.append((position, event))
    return events


def read_beats(beats: Rows, count: int) -> list[Event]:
    events: list[Event] = []
    for row in range(count):
        # A frozen dataclass's own __init__ is several times slower than this.
        beat = object.__new__(Beat)
        beat.__dict__.update(zip(BEAT_FIELDS, beats.item(row), strict=False))
        events.append(beat)
    return events


def join_beats(tables: list[Rows]) -> Rows:
    """Concatenate tables as bytes: NumPy would copy them field by field."""
    return np.concatenate([table.view(np.uint8) for table in tables]).view(tables[0].dtype)
