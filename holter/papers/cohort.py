"""The user's records for each class, and how well a classifier recovers those classes."""

import os
import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from holter.evaluation import find_records, read_reference
from holter.evaluation.reference import ANNOTATORS
from holter.evaluation.strips import FIBRILLATION, STRIP_LABELS
from holter.outputs.spans import Flags, Floats, inside
from holter.papers.classifier import Labels

_STRIP_CLASSES = {"sinus": ("N",), "af": ("A", FIBRILLATION), "intracardiac": ("A",)}


def gather(paths: Iterable[str]) -> dict[Path, str | None]:
    """Like `find_records` on each path, but a folder with no annotations gives all its records."""
    records: dict[Path, str | None] = {}
    for path in map(Path, paths):
        bare = [header.with_suffix("") for header in sorted(path.glob("[!.]*.hea"))]
        if bare and not (path / STRIP_LABELS).is_file() and not any(map(_is_annotated, bare)):
            records |= dict.fromkeys(bare)
        else:
            records |= find_records(path)
    return {Path(os.path.abspath(record)): label for record, label in records.items()}


def _is_annotated(record: Path) -> bool:
    return any(Path(f"{record}.{annotator}").is_file() for annotator in ANNOTATORS)


def may_hold(name: str, strip_label: str | None) -> bool:
    return strip_label in (None, *_STRIP_CLASSES[name])


def in_class(name: str, record: Path, times: Floats) -> Flags:
    """Tell which times have the class's rhythm. Without annotations, the user's word holds."""
    if name == "intracardiac" or not _is_annotated(record):
        return np.ones(len(times), bool)
    reference = read_reference(record)
    af = inside(times, reference.af)
    flutter = inside(times, reference.atrial_flutter) | inside(times, reference.ventricular_flutter)
    return af if name == "af" else ~(af | flutter)


def patient_of(record: Path, pattern: re.Pattern[str] | None) -> tuple[object, ...]:
    """Records of one folder share a patient if the pattern's groups (or its match) are the same."""
    match = pattern.search(record.name) if pattern else None
    return record.parent, (match.groups() or (match[0],)) if match else record.name


def scores(
    classes: tuple[str, ...], truth: Labels, found: Labels
) -> tuple[float, dict[str, float]]:
    """Accuracy, and each class's sensitivity, from 0 to 1."""
    right = truth == found
    by_class = {name: float(right[truth == index].mean()) for index, name in enumerate(classes)}
    return float(right.mean()), by_class
