"""Reads the CSV lists that give the class of each short strip in a folder."""

import csv
import os
import re
from collections.abc import Iterator
from pathlib import Path

from .counts import STRIP_CLASS_SIZES
from .reference import EvaluationError

STRIP_LABELS_FILE = "REFERENCE.csv"  # as in CinC 2017: one of STRIP_CLASS_SIZES
DIAGNOSES_FILE = "LABELS.csv"  # as in Chapman-Shaoxing: any number of codes
DIAGNOSED_LEAD = "II"  # the lead that is scored of such a strip, unless another is named
DIAGNOSED_LEADS = (DIAGNOSED_LEAD, "V1")  # the pair for its two-lead figures
# The classes of a strip that has diagnosis codes
FIBRILLATION = "fibrillation"
FLUTTER = "flutter"
OTHER_RHYTHM = "other"


def read_strip_labels(folder: str | os.PathLike[str]) -> dict[str, str]:
    """Map each record's name to its class, from either list. Empty if the folder has neither."""
    labels = {name: _rhythm_of(codes) for name, codes in read_diagnoses(folder).items()}
    path = Path(folder, STRIP_LABELS_FILE)
    for number, cells in _read_rows(path):
        if len(cells) != 2 or cells[1] not in STRIP_CLASS_SIZES:
            raise EvaluationError(
                f"{path}, line {number}: expected a record name, a comma and N, A, O or ~"
            )
        labels[cells[0]] = cells[1]
    return labels


def read_diagnoses(folder: str | os.PathLike[str]) -> dict[str, list[str]]:
    """Map each record's name to its codes in the folder's LABELS.csv."""
    path = Path(folder, DIAGNOSES_FILE)
    diagnoses = {}
    for number, (name, *codes) in _read_rows(path):
        if not codes:
            raise EvaluationError(
                f"{path}, line {number}: expected a record name, a comma and codes such as AFIB"
            )
        diagnoses[name] = re.findall(r"\w+", " ".join(codes).upper())
    return diagnoses


def _rhythm_of(codes: list[str]) -> str:
    if "AFIB" in codes:
        return FIBRILLATION
    if "AF" in codes:  # In Chapman-Shaoxing, this code stands for atrial flutter.
        return FLUTTER
    return OTHER_RHYTHM


def _read_rows(path: Path) -> Iterator[tuple[int, list[str]]]:
    """Yield the line number and the filled cells of each row that has any."""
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
