"""What a reader can do to a result, as values that are checked when they are made.

An edit names places in the signal, in seconds, and never rows. So it still applies when another
version of the engine finds slightly different beats.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any, TypeAlias, get_args

import numpy as np

from holter.engine.rhythm.event_codes import LABELS
from holter.outputs.findings import SEVERITY_ORDER
from holter.outputs.reader_notes import ReaderNotes
from holter.outputs.spans import Floats

NOISE = "noise"
NORMAL = "normal"
FINDING_KINDS = (*SEVERITY_ORDER, NOISE)
MARK_KINDS = (*FINDING_KINDS, NORMAL)
NOTE_FIELDS = tuple(field.name for field in fields(ReaderNotes))
LONGEST_NOTE = 20_000  # characters
LATEST_TIME_S = 1e9


def _check_choice(name: str, value: object, choices: Iterable[str]) -> None:
    if not isinstance(value, str) or value not in tuple(choices):
        raise ValueError(f"{name} is {value!r:.40}, but must be one of {', '.join(choices)}")


def _seconds(name: str, value: Any) -> float:
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if not (is_number and -LATEST_TIME_S < value < LATEST_TIME_S):
        raise ValueError(f"{name} is {value!r:.40}, but must be a time in seconds")
    return float(value)


@dataclass(frozen=True, eq=False)
class _OnBeats:
    times: Floats

    def __post_init__(self) -> None:
        times = np.asarray(self.times)
        if (
            times.ndim != 1
            or times.dtype.kind not in "fi"
            or not (abs(times) < LATEST_TIME_S).all()
        ):
            raise ValueError("the times of the beats must be a list of seconds")
        object.__setattr__(self, "times", np.sort(times.astype(float)))


@dataclass(frozen=True, eq=False)
class Relabel(_OnBeats):
    label: str

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_choice("the label", self.label, LABELS)


@dataclass(frozen=True, eq=False)
class Delete(_OnBeats):
    pass


@dataclass(frozen=True)
class Insert:
    time: float
    label: str

    def __post_init__(self) -> None:
        object.__setattr__(self, "time", _seconds("the time", self.time))
        _check_choice("the label", self.label, LABELS)


@dataclass(frozen=True)
class _OnSpan:
    start: float
    end: float
    kind: str

    def __post_init__(self) -> None:
        object.__setattr__(self, "start", _seconds("the start", self.start))
        object.__setattr__(self, "end", _seconds("the end", self.end))
        _check_choice("the kind", self.kind, MARK_KINDS if type(self) is Mark else FINDING_KINDS)
        if not self.start < self.end:
            raise ValueError(f"the span from {self.start:g} to {self.end:g} s must end later")


@dataclass(frozen=True)
class Mark(_OnSpan):
    """The span is of this kind. Its beats are labelled to match."""


@dataclass(frozen=True)
class Confirm(_OnSpan):
    """A finding is right, and its beats keep their labels."""


@dataclass(frozen=True)
class Reject(_OnSpan):
    """A finding is wrong."""


@dataclass(frozen=True)
class Note:
    field: str
    text: str

    def __post_init__(self) -> None:
        _check_choice("the field", self.field, NOTE_FIELDS)
        if not isinstance(self.text, str) or len(self.text) > LONGEST_NOTE:
            raise ValueError(f"a note must be text of at most {LONGEST_NOTE:,} characters")
        # Half of a UTF-16 pair can come in JSON, and could not be written to a report.
        object.__setattr__(self, "text", self.text.encode(errors="replace").decode())


Edit: TypeAlias = Relabel | Delete | Insert | Mark | Confirm | Reject | Note
_TYPES: dict[str, Any] = {each.__name__.lower(): each for each in get_args(Edit)}


def to_json(edit: Edit) -> dict[str, Any]:
    """A beat's time is kept to the millisecond, which is enough to find it again."""
    values = dict(vars(edit))
    if isinstance(edit, _OnBeats):
        values["times"] = edit.times.round(3).tolist()
    return {"edit": type(edit).__name__.lower(), **values}


def from_json(values: dict[str, Any]) -> Edit:
    """Raise ValueError unless the values are those of an edit. Other fields are passed over."""
    _check_choice("the edit", values.get("edit"), _TYPES)
    edit_type = _TYPES[values["edit"]]
    edit: Edit = edit_type(*(values.get(field.name, math.nan) for field in fields(edit_type)))
    return edit


def notes_in(edits: Iterable[Edit]) -> ReaderNotes:
    """The latest text of each field."""
    return ReaderNotes(**{edit.field: edit.text for edit in edits if isinstance(edit, Note)})


def describe(edit: Edit) -> str:
    """A few words for the history, as in "label 12 beats V"."""
    if isinstance(edit, _OnBeats):
        beats = "1 beat" if len(edit.times) == 1 else f"{len(edit.times):,} beats"
        return f"label {beats} {edit.label}" if isinstance(edit, Relabel) else f"delete {beats}"
    if isinstance(edit, Insert):
        return f"add a beat ({edit.label})"
    if isinstance(edit, Note):
        return f"write the {edit.field.replace('_', ' ')}"
    kind = edit.kind.upper() if len(edit.kind) <= len("svt") else edit.kind
    return f"{type(edit).__name__.lower()} {kind} of {edit.end - edit.start:.1f} s"
