"""From the rows that the kernels write to the events that Python sees."""

from dataclasses import fields

import numpy as np

from .events import (
    BEAT_FIELDS,
    AFEnd,
    AFStart,
    Beat,
    Ectopic,
    Event,
    RhythmEnd,
    RhythmStart,
    SignalLost,
    SignalRestored,
)
from .rhythm.event_codes import (
    AF_END,
    AF_START,
    CUT_OFF_STEP,
    CUTS,
    ECTOPIC,
    LABELS,
    REASONS,
    RHYTHM_END,
    RHYTHM_START,
    RHYTHMS,
    SIGNAL_LOST,
    UNCERTAIN,
)
from .runtime import Rows
from .runtime.state import dtype_of
from .runtime.tables import EventRow

BEAT_ROW = np.dtype([(field.name, field.type) for field in fields(Beat)], align=True)
EVENT_ROW = dtype_of(EventRow)


def read_events(rows: Rows) -> list[tuple[int, Event]]:
    """Return each row's event, with the number of beats before it."""
    events: list[tuple[int, Event]] = []
    for kind, detail, position, decided, sample, time, start in rows.tolist():
        event: Event
        certain, (cut, detail) = detail < UNCERTAIN, divmod(detail % UNCERTAIN, CUT_OFF_STEP)
        if kind == ECTOPIC:
            event = Ectopic(sample, time, LABELS[detail], decided, certain)
        elif kind == AF_START:
            event = AFStart(time, decided)
        elif kind == AF_END:
            event = AFEnd(time, decided, start, CUTS[cut])
        elif kind == RHYTHM_START:
            event = RhythmStart(RHYTHMS[detail], time, decided, certain)
        elif kind == RHYTHM_END:
            event = RhythmEnd(RHYTHMS[detail], time, start, decided, certain, CUTS[cut])
        elif kind == SIGNAL_LOST:
            event = SignalLost(time, decided, REASONS[detail])
        else:
            event = SignalRestored(time, decided)
        events.append((position, event))
    return events


def read_beats(rows: Rows, count: int) -> list[Event]:
    events: list[Event] = []
    for row in range(count):
        # A frozen dataclass's own __init__ is several times slower than this.
        beat = object.__new__(Beat)
        beat.__dict__.update(zip(BEAT_FIELDS, rows.item(row), strict=False))
        events.append(beat)
    return events
