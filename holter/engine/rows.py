"""Converts between Python's objects and the kernels' arrays: blocks going in, events coming out."""

from collections.abc import Sequence
from dataclasses import fields
from typing import Annotated, Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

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
from .lead_events import LeadLost, LeadRestored
from .rhythm.event_codes import (
    AF_END,
    AF_START,
    CUT_OFF_CAUSES,
    CUT_OFF_STEP,
    ECTOPIC,
    LABELS,
    LEAD_LOST,
    LEAD_RESTORED,
    REASONS,
    RHYTHM_END,
    RHYTHM_START,
    RHYTHMS,
    SIGNAL_LOST,
    UNCERTAIN,
)
from .runtime import Doubles, Rows
from .runtime.state import dtype_of
from .runtime.tables import EventRow

BEAT_ROW = np.dtype([(field.name, field.type) for field in fields(Beat)], align=True)
EVENT_ROW = dtype_of(EventRow)
ECTOPIC_ROW = np.dtype([(f.name, "U1" if f.type is str else f.type) for f in fields(Ectopic)])
_LABELS = np.array(list(LABELS))
BeatTable: TypeAlias = Annotated[Rows, BEAT_ROW]
EventTable: TypeAlias = Annotated[Rows, EVENT_ROW]
_NUMBER_KINDS = "fiub"  # NumPy's kinds of dtype
_BYTES = (bytes, bytearray)


def to_values(block: ArrayLike, leads: int = 1) -> Doubles:
    """Return a block as the 1-D array of doubles that the kernels take, row after row."""
    if type(block) is not np.ndarray or block.dtype.kind not in _NUMBER_KINDS:
        block = _to_numbers(block)
    values = np.ascontiguousarray(block, np.float64)
    if leads > 1 and values.shape[1:] != (leads,) and values.shape not in ((leads,), (0,)):
        raise ValueError(
            f"a block of {leads} leads must have shape (n, {leads}), but has shape {values.shape}"
        )
    if values.ndim > 1:
        if values.shape[1:] != (leads,):
            raise ValueError(
                f"a block must be 1-D, but has shape {values.shape}: pick one lead, "
                "or make the Monitor with leads=2 or 3"
            )
        values = values.reshape(-1)
    return values if values.flags.aligned else values.copy()


def _to_numbers(block: ArrayLike) -> ArrayLike:
    """Refuse None, text and bytes, which NumPy would convert. Turn masked values into NaN."""
    if block is None:
        raise TypeError("a block cannot be None: a missing sample is NaN")
    array = np.asarray(block)
    numeric = array.dtype.kind in _NUMBER_KINDS
    if _is_text(block) or (not numeric and any(map(_is_text, array.flat))):
        raise TypeError(
            "a block must hold numbers, not text or bytes: "
            "parse it first, as with float(line) or numpy.frombuffer(data, dtype)"
        )
    if hasattr(block, "mask") and hasattr(block, "filled"):
        masked: Doubles = np.ma.filled(np.ma.asarray(block, dtype=np.float64), np.nan)
        return masked
    return array if numeric else block


def _is_text(value: object) -> bool:
    if isinstance(value, memoryview):  # one that was cast to a type of number holds samples
        return value.format == "B" and isinstance(value.obj, _BYTES)
    return isinstance(value, (str, *_BYTES))


def read_events(rows: Rows) -> list[tuple[int, Event]]:
    """Return each row's event, with the number of beats before it."""
    events: list[tuple[int, Event]] = []
    for kind, detail, position, decided, time, start in rows.tolist():
        event: Event
        certain = detail < UNCERTAIN
        cut, detail = divmod(detail % UNCERTAIN, CUT_OFF_STEP)
        if kind == ECTOPIC:
            event = Ectopic(int(start), time, LABELS[detail], decided, certain)
        elif kind == AF_START:
            event = AFStart(time, decided)
        elif kind == AF_END:
            event = AFEnd(time, decided, start, CUT_OFF_CAUSES[cut])
        elif kind == RHYTHM_START:
            event = RhythmStart(RHYTHMS[detail], time, decided, certain)
        elif kind == RHYTHM_END:
            event = RhythmEnd(RHYTHMS[detail], time, start, decided, certain, CUT_OFF_CAUSES[cut])
        elif kind == LEAD_LOST:
            event = LeadLost(int(start), time, decided, REASONS[detail])
        elif kind == LEAD_RESTORED:
            event = LeadRestored(int(start), time, decided)
        elif kind == SIGNAL_LOST:
            event = SignalLost(time, decided, REASONS[detail])
        else:
            event = SignalRestored(time, decided)
        events.append((position, event))
    return events


class Tables(NamedTuple):
    """A block's events. Those of single beats are rows, since an object for each is slow."""

    beats: Rows
    ectopics: Rows
    others: Sequence[Event]

    @classmethod
    def of_rows(cls, beats: Rows, events: Rows) -> "Tables":
        """Make them from the two tables that a loop writes."""
        is_ectopic = events["kind"] == ECTOPIC
        rows = events[is_ectopic]
        ectopics = np.empty(len(rows), ECTOPIC_ROW)
        if len(rows):
            ectopics["sample"], ectopics["time"] = rows["start"], rows["time"]
            ectopics["kind"] = _LABELS[rows["detail"] % CUT_OFF_STEP]
            ectopics["decided"], ectopics["certain"] = rows["decided"], rows["detail"] < UNCERTAIN
        return cls(beats, ectopics, [event for _, event in read_events(events[~is_ectopic])])

    @classmethod
    def of_events(cls, events: Sequence[Event]) -> "Tables":
        def table(kind: type, row: np.dtype[Any]) -> Rows:
            return np.array([(*vars(e).values(),) for e in events if isinstance(e, kind)], row)

        others = [event for event in events if not isinstance(event, Beat | Ectopic)]
        return cls(table(Beat, BEAT_ROW), table(Ectopic, ECTOPIC_ROW), others)


def read_beats(rows: Rows, count: int) -> list[Event]:
    events: list[Event] = []
    for row in range(count):
        # A frozen dataclass's own __init__ is several times slower than this.
        beat = object.__new__(Beat)
        beat.__dict__.update(zip(BEAT_FIELDS, rows.item(row), strict=False))
        events.append(beat)
    return events
