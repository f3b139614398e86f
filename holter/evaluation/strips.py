"""The lists that give each short strip in a folder its class."""

import csv
import os
import re
from collections.abc import Iterator
from pathlib import Path

from .counts import STRIP_CLASSES
from .reference import EvaluationError

STRIP_LABELS = "REFERENCE.csv"  # as in CinC 2017: one of STRIP_CLASSES
DIAGNOSES = "LABELS.csv"  # as in Chapman-Shaoxing: any number of codes
DIAGNOSED_LEAD = "II"
FIBRILLATION, FLUTTER, OTHER_RHYTHM = "fibrillation", "flutter", "other"


def read_strip_labels(folder: str | os.PathLike[str]) -> dict[str, str]:
    """Return record name to class, from either list; empty if the folder has neither."""
    labels = {name: _rhythm_of(codes) for name, codes in read_diagnoses(folder).items()}
    path = Path(folder, STRIP_LABELS)
    for number, cells in _read_rows(path):
        if len(cells) != 2 or cells[1] not in STRIP_CLASSES:
            raise EvaluationError(
                f"{path}, line {number}: expected a record name, a comma and N, A, O or ~"
            )
        labels[cells[0]] = cells[1]
    return labels


def read_diagnoses(folder: str | os.PathLike[str]) -> dict[str, list[str]]:
    """Return record name to its codes in the folder's LABELS.csv."""
    path, diagnoses = Path(folder, DIAGNOSES), {}
    for number, (name, *codes) in _read_rows(path):
        if not codes:
            raise EvaluationError(
                f"{path}, line {number}: expected a record name, a comma and codes such as AFIB"
            )
        diagnoses[name] = re.findall(r"\w+", " ".join(codes).upper())
    return diagnoses


def _rhythm_of(codes: list[str]) -> str:
    return FIBRILLATION if "AFIB" in codes else FLUTTER if "AF" in codes else OTHER_RHYTHM


def _read_rows(path: Path) -> Iterator[tuple[int, list[str]]]:
    """The filled cells of each row that has any, with its line number."""
    if not path.is_file():
        return
    try:
        raw = path.read_bytes()
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        delimiter = max(",;\t", key=text.count)
        rows = list(csv.reader(text.splitlines(), delimiter=delimiter, skipinitialspace=True))
    except (OSError, UnicodeError, csv.Error) as error:
        raise EvaluationError(f"cannot read {path}; save it as CSV in UTF-8") from error
    for number, row in enumerate(rows, 1):
        if cells := [cell.strip() for cell in row if cell.strip()]:
            yield number, cells
