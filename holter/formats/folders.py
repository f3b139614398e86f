"""The recordings that a folder, or a pattern such as *.hea, stands for."""

import glob
import os
import re
from collections.abc import Callable
from pathlib import Path

from holter.formats import arrays, edf, ishne

_RECORDINGS = {".edf", ".bdf", ".hrm", ".dcm"}
# Beside WFDB headers, these belong to a record or describe the database.
_UNLESS_WFDB = {".ecg", ".mat", ".npy", ".npz", ".csv", ".tsv", ".txt", ".gz", ".xlsx"}
_OURS_OR_NOTES = re.compile(
    r".*\.((beats|episodes|findings|marks)\.csv|summary\.json|holter)|batch\.csv"
    r"|records|annotators|(readme|licen[cs]e|sha256sums).*",
    re.I,
)


def expand(path: str, tell: Callable[[str], None] = lambda note: None) -> list[str]:
    """Windows' shells leave patterns to the program. What matches nothing stands for itself."""
    matches = [] if os.path.lexists(path) else sorted(glob.glob(path, recursive=True))
    found: list[str] = []
    for each in matches or [path]:
        recordings, others = _search(each)
        if others:
            some = ", ".join(file.name for file in others[:3]) + ", ..." * (len(others) > 3)
            tell(f"{each}: files passed over: {len(others)} ({some}); name one to try it")
        found += [str(path) for path in recordings] or [each]
    return found


def _search(folder: str) -> tuple[list[Path], list[Path]]:
    """The recordings in all sub-folders, in order of name; and other files that might be some."""
    found: list[Path] = []
    others: list[Path] = []
    for parent, folders, names in os.walk(folder):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        files = [Path(parent, name) for name in sorted(names) if not name.startswith(".")]
        records = [file.with_suffix("") for file in files if file.suffix == ".hea"]
        wanted, stems = _RECORDINGS if records else _RECORDINGS | _UNLESS_WFDB, set(records)
        found += records
        for file in (each for each in files if not _OURS_OR_NOTES.fullmatch(each.name)):
            if file.suffix.lower() in wanted:
                found.append(file)
            elif file.with_suffix("") not in stems:
                (found if _has_signature(file) else others).append(file)
    return found, others


def _has_signature(file: Path) -> bool:
    try:
        return file.is_file() and any(each.recognises(file) for each in (edf, ishne, arrays))
    except OSError:
        return False
