"""Lists the recordings in a folder or a zip file, or those that match a pattern such as *.hea."""

import glob
import os
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from holter.formats import aecg, arrays, dicom, edf, garmin_fit, ishne
from holter.formats.archives import unpacked, with_zip_names, zip_around
from holter.formats.messages import InputError

_RECORDING_SUFFIXES = {".edf", ".bdf", ".hrm", ".dcm", ".acq", ".fit"}
_SIGNED_FORMATS = (edf, ishne, arrays, dicom, aecg, garmin_fit)
# These are recordings too, except in a folder with WFDB headers. There they belong to a record or
# describe the database.
_AMBIGUOUS_SUFFIXES = {".ecg", ".mat", ".npy", ".npz", ".csv", ".tsv", ".txt", ".gz", ".xlsx"}
# The names of holter's own outputs, and of the files that describe a PhysioNet database.
_IGNORED_NAME = re.compile(
    r".*\.((beats|episodes|findings|marks)\.csv|summary\.json|holter|edits\.jsonl)|batch\.csv"
    r"|records|annotators|(readme|licen[cs]e|sha256sums).*",
    re.IGNORECASE,
)


def find_recordings(path: str, on_note: Callable[[str], None] = lambda note: None) -> list[str]:
    """Return the recordings that a folder, zip or pattern stands for, or else the path itself.

    Patterns are expanded here because the shells of Windows do not expand them.
    """
    found: list[str] = []
    for match in _matches(path) or [path]:
        try:
            recordings, skipped = search_folder(unpacked(match))
        except InputError:  # A bad zip is reported when it is opened, and stops no other input.
            recordings, skipped = [], []
        if zip_around(Path(match)) and not recordings and len(skipped) == 1:
            recordings, skipped = skipped, []  # A zip of one file stands for that file.
        if skipped:
            names = first_few([file.name for file in skipped])
            on_note(f"{match}: files passed over: {len(skipped)} ({names}); name one to try it")
        found += [with_zip_names(str(recording)) for recording in recordings] or [match]
    return found


def first_few(names: Sequence[str]) -> str:
    """List the first three names for a message, with dots if there are more."""
    listed = ", ".join(names[:3])
    return f"{listed}, ..." if len(names) > 3 else listed


def _matches(pattern: str) -> list[str]:
    archive = zip_around(Path(pattern))
    if archive is None:
        return [] if os.path.lexists(pattern) else sorted(glob.glob(pattern, recursive=True))
    inner = str(Path(pattern).relative_to(archive))
    with suppress(InputError):
        if glob.escape(inner) != inner and not unpacked(pattern).exists():
            names = glob.glob(inner, root_dir=unpacked(archive), recursive=True)
            return [str(archive / name) for name in sorted(names)]
    return []


def search_folder(folder: Path) -> tuple[list[Path], list[Path]]:
    """Return the recordings in a folder and its sub-folders, and the files of unknown kind."""
    recordings: list[Path] = []
    skipped: list[Path] = []
    for parent, folders, names in os.walk(folder):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        files = [Path(parent, name) for name in sorted(names) if not name.startswith(".")]
        wfdb_records = [file.with_suffix("") for file in files if file.suffix == ".hea"]
        recordings += wfdb_records
        record_paths = set(wfdb_records)
        suffixes = _RECORDING_SUFFIXES
        if not wfdb_records:
            suffixes = _RECORDING_SUFFIXES | _AMBIGUOUS_SUFFIXES
        for file in files:
            if _IGNORED_NAME.fullmatch(file.name):
                continue
            if file.suffix.lower() in suffixes:
                recordings.append(file)
            elif file.with_suffix("") in record_paths:
                continue
            elif _has_known_signature(file):
                recordings.append(file)
            else:
                skipped.append(file)
    return recordings, skipped


def _has_known_signature(file: Path) -> bool:
    try:
        return file.is_file() and any(reader.recognises(file) for reader in _SIGNED_FORMATS)
    except OSError:
        return False
