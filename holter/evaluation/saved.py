"""Scores the annotation files that `holter analyze --out` saved."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from holter.formats import InputError
from holter.formats.archives import unpacked, with_zip_names
from holter.formats.wfdb_annotations import read_annotations
from holter.outputs.annotations import RHYTHM_NOTES
from holter.outputs.spans import inside

from .counts import Score
from .labels import score_labels
from .measures import score_detections
from .records import RecordResult, has_signal
from .reference import read_header, read_reference, spans_while
from .rhythms import ReportedRhythm, score_rhythms


def score_saved(record: Path, folder: Path) -> RecordResult:
    """Score the annotations saved for `record` in `folder`, or return the reason that it failed."""
    file = folder / f"{record.name}.holter"
    try:
        if not unpacked(file).is_file():
            raise InputError(f"{file} is missing; make it with holter analyze --out {folder}")
        reference = read_reference(record)
        found = read_annotations(unpacked(file), read_header(record).fs)
    except InputError as error:
        return RecordResult(record.name, error=with_zip_names(str(error)))
    times = found.samples / found.fs
    changes = [(times[i], found.notes[i]) for i in np.flatnonzero(found.symbols == "+")]
    episodes = spans_while(changes, "(AFIB", reference.duration)
    beats = times[found.is_beat]
    signal = has_signal(record)
    score = Score()
    if len(reference.times):
        flags = inside(beats, episodes)
        score += score_detections(reference, beats, flags, episodes, from_signal=signal)
    if len(reference.times) and signal and reference.audited and reference.has_beat_classes:
        score += Score(labels=score_labels(reference, beats, found.symbols[found.is_beat]))
    if signal:
        reported = [
            ReportedRhythm(kind, start, end, math.nan)
            for kind in ("vf", "vt", "asystole")
            for start, end in spans_while(changes, RHYTHM_NOTES[kind], reference.duration).tolist()
        ]
        score += replace(score_rhythms(reference, reported, timed=False), rhythms_reported=())
    return RecordResult(record.name, "saved", score)
