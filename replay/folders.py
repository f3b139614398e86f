"""The recordings that a folder, or a pattern such as *.hea, stands for."""

import glob
import os
import re
from pathlib import Path

_RECORDINGS = {".edf", ".bdf", ".hrm", ".dcm"}
# Beside WFDB headers, these belong to a record or describe the database.
_UNLESS_WFDB = {".ecg", ".mat", ".npy", ".npz", ".csv", ".tsv", ".txt", ".gz", ".xlsx"}
_OURS_OR_NOTES = re.compile(
    r".*\.(beats|episodes|findings|marks)\.csv|batch\.csv|(readme|licen[cs]e|sha256sums).*", re.I
)


def expand(path: str) -> list[str]:
    """Windows' shells leave patterns to the program. What matches nothing stands for itself."""
    matches = [] if os.path.lexists(path) else sorted(glob.glob(path, recursive=True))
    return [found for each in matches or [path] for found in recordings_in(each) or [each]]


def recordings_in(folder: str | Path) -> list[str]:
    """Through all sub-folders, in order of name."""
    found = []
    for parent, folders, names in os.walk(folder):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        files = [Path(parent, name) for name in sorted(names) if not name.startswith(".")]
        headers = [file.with_suffix("") for file in files if file.suffix == ".hea"]
        wanted = _RECORDINGS if headers else _RECORDINGS | _UNLESS_WFDB
        others = (f for f in files if f.suffix.lower() in wanted)
        found += [*headers, *(f for f in others if not _OURS_OR_NOTES.fullmatch(f.name))]
    return list(map(str, found))
