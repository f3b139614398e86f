"""Finds the user's records for each class, and scores a classifier's answers."""

import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from holter.evaluation import find_records, read_reference
from holter.evaluation.reference import ANNOTATORS
from holter.evaluation.strips import FIBRILLATION, STRIP_LABELS_FILE
from holter.formats.archives import unpacked
from holter.outputs.spans import Flags, Floats, inside
from holter.papers.classifier import Indices

Records = dict[Path, str | None]  # each record, with its label if it is a short strip

_STRIP_LABELS_OF_CLASS = {"sinus": ("N",), "af": ("A", FIBRILLATION), "intracardiac": ("A",)}


class ClassifierScore(NamedTuple):
    """Shares from 0 to 1."""

    accuracy: float
    sensitivity: dict[str, float]  # by class


def find_class_records(paths: Iterable[str]) -> Records:
    """Call `find_records` on each path, but take every record of a folder without annotations."""
    records: Records = {}
    for path in map(unpacked, paths):
        in_folder = [header.with_suffix("") for header in sorted(path.glob("[!.]*.hea"))]
        has_labels = (path / STRIP_LABELS_FILE).is_file() or any(map(_is_annotated, in_folder))
        if in_folder and not has_labels:
            records |= dict.fromkeys(in_folder)
        else:
            records |= find_records(path)
    return {Path(os.path.abspath(record)): label for record, label in records.items()}


def files_of(records: Iterable[Path]) -> Iterator[Path]:
    """Yield every file of these records, and the lists of records in their folders."""
    records = list(records)
    stems = {record.name for record in records} | {"REFERENCE", "RECORDS"}
    for folder in {record.parent for record in records}:
        yield from (file for file in folder.iterdir() if file.stem in stems)


def _is_annotated(record: Path) -> bool:
    return any(Path(f"{record}.{annotator}").is_file() for annotator in ANNOTATORS)


def may_contain(class_name: str, strip_label: str | None) -> bool:
    """A long record may contain any class, but a strip only the class of its label."""
    return strip_label in (None, *_STRIP_LABELS_OF_CLASS[class_name])


def in_class(class_name: str, record: Path, times: Floats) -> Flags:
    """Mark the times that have the class's rhythm. In a record without annotations, all do."""
    if class_name == "intracardiac" or not _is_annotated(record):
        return np.ones(len(times), bool)
    reference = read_reference(record)
    af = inside(times, reference.af)
    flutter = inside(times, reference.atrial_flutter) | inside(times, reference.ventricular_flutter)
    return af if class_name == "af" else ~(af | flutter)


def patient_of(record: Path, pattern: re.Pattern[str] | None) -> tuple[object, ...]:
    """Return a key that the records of one patient share.

    Records of one folder have the same patient if the pattern's groups are the same in their
    names. A pattern without groups counts as one group.
    """
    match = pattern.search(record.name) if pattern else None
    if not match:
        return record.parent, record.name
    return record.parent, match.groups() or (match[0],)


def score_classes(classes: tuple[str, ...], truth: Indices, found: Indices) -> ClassifierScore:
    right = truth == found
    by_class = {name: float(right[truth == index].mean()) for index, name in enumerate(classes)}
    return ClassifierScore(float(right.mean()), by_class)
