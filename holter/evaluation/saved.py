"""Scores the annotation files that `holter analyze --out` saved."""

from pathlib import Path

import numpy as np

from replay import InputError
from replay.wfdb_annotations import read_annotations

from .counts import Score
from .labels import score_labels
from .measures import score_detections
from .records import RecordResult, has_signal
from .reference import read_header, read_reference, spans_while
from .spans import inside


def score_saved(record: Path, folder: Path) -> RecordResult:
    file = folder / f"{record.name}.holter"
    try:
        if not file.is_file():
            raise InputError(f"{file} is missing; make it with holter analyze --out {folder}")
        reference = read_reference(record)
        found = read_annotations(file, read_header(record).fs)
    except InputError as error:
        return RecordResult(record.name, error=str(error))
    times = found.samples / found.fs
    changes = [(times[i], found.notes[i]) for i in np.flatnonzero(found.symbols == "+")]
    episodes = spans_while(changes, "(AFIB", reference.duration)
    beats = times[found.is_beat]
    score = score_detections(
        reference, beats, inside(beats, episodes), episodes, from_signal=has_signal(record)
    )
    if has_signal(record) and reference.audited:
        score += Score(labels=score_labels(reference, beats, found.symbols[found.is_beat]))
    return RecordResult(record.name, "saved", score)
