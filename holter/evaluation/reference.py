"""Reads the reference annotations of a WFDB record: its beats and its rhythms."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from holter.formats import InputError, wfdb_header
from holter.formats.wfdb_annotations import Annotations, read_annotations
from holter.formats.wfdb_header import ANNOTATORS, RECORD_SUFFIXES
from holter.outputs.spans import Floats, as_spans, join

# This database holds only excerpts of AF, so its files have no rhythm labels.
ALL_AF_FOLDER = "aftdb"
# This database marks every beat N, whatever it is, and labels only some of its tachycardias.
# Its records with VT or VF show that by their contents. The name is for those without.
NO_BEAT_CLASSES_FOLDER = "cudb"
VENTRICULAR_LABELS = ("(VT", "(VF", "(VFL", "(VFIB")
NORMAL_RHYTHM_LABEL = "(N"
_LONGEST_HEADER = 1 << 16  # characters


class EvaluationError(InputError):
    """A record or folder cannot be scored; the message is ready for the user."""


def _no_spans() -> Floats:
    return as_spans(())


@dataclass(frozen=True)
class Reference:
    """The truth about one record. Times are seconds; spans are (n, 2) arrays of start and end."""

    times: Floats
    duration: float
    symbols: NDArray[np.str_] = field(default_factory=lambda: np.array([], dtype=str))
    af: Floats = field(default_factory=_no_spans)
    atrial_flutter: Floats = field(default_factory=_no_spans)
    ventricular_flutter: Floats = field(default_factory=_no_spans)
    noise: Floats = field(default_factory=_no_spans)
    audited: bool = True  # whether people have checked the beats, which is not so in a .qrs file
    rhythms: tuple[tuple[float, str], ...] = ()  # the time and label of every change of rhythm
    # Whether the beats' symbols are real classes, and a rhythm without a label is really absent
    has_beat_classes: bool = True

    @property
    def has_rhythm_labels(self) -> bool:
        return self.has_beat_classes and bool(self.rhythms)

    @property
    def is_all_normal(self) -> bool:
        """Whether people found every beat to be normal, and no other rhythm."""
        rhythm_is_normal = all(label == NORMAL_RHYTHM_LABEL for _, label in self.rhythms)
        has_classes = self.audited and self.has_beat_classes
        return has_classes and rhythm_is_normal and set(self.symbols) == {"N"}

    @property
    def ventricular(self) -> Floats:
        """The spans of ventricular tachycardia, flutter and fibrillation."""
        spans = (spans_while(self.rhythms, label, self.duration) for label in VENTRICULAR_LABELS)
        return join(self.ventricular_flutter, *spans)

    @property
    def asystole(self) -> Floats:
        return spans_while(self.rhythms, "(ASYS", self.duration)

    @property
    def af_unknown(self) -> Floats:
        """The spans in which an AF flag is neither right nor wrong: atrial flutter and noise."""
        return join(self.atrial_flutter, self.noise)


def record_base(path: str | os.PathLike[str]) -> Path:
    """Return a record's path without extension, given that or one of its files."""
    path = Path(path)
    known = path.suffix[1:] in RECORD_SUFFIXES
    return path.with_suffix("") if known else path


def read_header(record: Path) -> Any:
    if not Path(f"{record}.hea").is_file():
        raise EvaluationError(f"{record}.hea is missing; copy or fetch the whole record")
    try:
        header = wfdb_header.read_header(Path(f"{record}.hea"))
    except InputError as error:
        raise EvaluationError(f"{record}.hea is not a WFDB header; fetch it again") from error
    if not header.fs > 0:
        raise EvaluationError(f"{record}.hea gives no sampling rate; fetch it again")
    return header


def read_comments(record: Path) -> list[str]:
    """Return the comments in a record's header, or none if it cannot be read."""
    try:
        with open(f"{record}.hea", encoding="latin-1") as header:
            lines = header.read(_LONGEST_HEADER).splitlines()
    except OSError:
        return []
    return [line.strip("# \t") for line in lines if line.lstrip().startswith("#")]


def _read_annotations(record: Path, annotator: str, fs: float) -> Annotations:
    try:
        return read_annotations(Path(f"{record}.{annotator}"), fs)
    except InputError as error:
        raise EvaluationError(str(error)) from error


def spans_while(changes: Iterable[tuple[float, str]], state: str, end: float) -> Floats:
    """Turn (time, new state) changes into the spans spent in `state`."""
    edges: list[float] = []
    for time, new_state in changes:
        was_in_state = len(edges) % 2 == 1
        if (new_state == state) != was_in_state:
            edges.append(time)
    return as_spans([*edges, end] if len(edges) % 2 else edges)


def read_reference(record_path: str | os.PathLike[str]) -> Reference:
    """Read beats and rhythms, each from the most trusted annotation file that has them.

    A record without rhythm labels is taken as not AF, unless it lies in a folder named aftdb.
    """
    record = record_base(record_path)
    header = read_header(record)
    rhythms: list[tuple[float, str]] = []
    for annotator in ANNOTATORS:
        if not Path(f"{record}.{annotator}").is_file():
            continue
        found = _read_annotations(record, annotator, header.fs)
        times, symbols, notes = found.samples / found.fs, found.symbols, found.notes
        rhythms = rhythms or [
            (times[index], notes[index].strip("\0 "))
            for index in np.flatnonzero(symbols == "+")
            if notes[index].startswith("(")
        ]
        is_beat = found.is_beat
        if is_beat.any():
            break
    else:
        if not rhythms:
            raise EvaluationError(
                f"{record} has no reference beats; put its .atr, .ecg or .qrs file beside it"
            )
    folders = [folder.name for folder in record.resolve().parents[:2]]
    if not rhythms and ALL_AF_FOLDER in folders:
        rhythms = [(0.0, "(AFIB")]
    ends = [(header.sig_len or 0) / header.fs, times.max(initial=0) + 1 / header.fs]
    duration = float(max(ends + [time for time, _ in rhythms]))
    # The symbols [ and ] mark the start and the end of ventricular flutter or fibrillation.
    brackets = [(times[i], symbols[i]) for i in np.flatnonzero(np.isin(symbols, ("[", "]")))]
    has_vt_or_vf = bool(brackets) or any(label in VENTRICULAR_LABELS for _, label in rhythms)
    # A record with VT or VF whose every beat is N has had its beats marked, but not classed.
    is_unclassed = has_vt_or_vf and set(symbols[is_beat]) == {"N"}
    return Reference(
        times=times[is_beat],
        duration=duration,
        symbols=symbols[is_beat],
        af=spans_while(rhythms, "(AFIB", duration),
        atrial_flutter=spans_while(rhythms, "(AFL", duration),
        ventricular_flutter=spans_while(brackets, "[", duration),
        noise=spans_while(rhythms, "(NOISE", duration),
        audited=annotator != "qrs",
        rhythms=tuple(rhythms),
        has_beat_classes=not is_unclassed and NO_BEAT_CLASSES_FOLDER not in folders,
    )
