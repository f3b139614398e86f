"""Finds the reader for a path, or says why there is none.

A format is one module with `recognises(path)` and `open_lead(path, lead, fs)`, listed in FORMATS.
A file that none of them recognises is read as text.
"""

import os
import re
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

from holter.formats import (
    aecg,
    arrays,
    biopac,
    dicom,
    edf,
    garmin_fit,
    ishne,
    picture,
    polar,
    wfdb_record,
)
from holter.formats.archives import errors_with_zip_names, unpacked, with_zip_names, zip_around
from holter.formats.file_access import STDIN
from holter.formats.folders import first_few, search_folder
from holter.formats.lead_names import Wanted
from holter.formats.limits import check_given_rate
from holter.formats.messages import InputError, option
from holter.formats.picture.options import PictureOptions
from holter.formats.recording import Block, Recording
from holter.formats.unsupported import refuse_if_unsupported

FORMATS = (edf, ishne, picture, wfdb_record, arrays, dicom, polar, garmin_fit, biopac, aecg)
_INTERVAL_FORMATS = (polar, garmin_fit)
_PHYSIONET_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]*")  # of a database or a record


def open_recording(
    path: str | os.PathLike[str],
    *,
    lead: Wanted = None,
    fs: float | None = None,
    rr: bool = False,
    crop: str | None = None,
    paper_speed: float | None = None,
    seconds: float | None = None,
    several: bool = False,
) -> Recording:
    """Open one lead of a local recording, or raise InputError.

    `lead` is a name or a number from 0, by default the first ECG lead. `fs` replaces the
    sampling rate that the file states. With `rr`, the file gives beat times and no signal.
    `crop`, `paper_speed` and `seconds` are for pictures: see docs/pictures.md.
    With `several`, `lead` may name more than one, and the caller opens the others with the help of
    the recording's `lead_choice` and `open_other`.
    """
    if "://" in os.fspath(path):
        raise InputError(f"{path} is not a local file; download it first (see holter fetch)")
    if fs is not None:
        check_given_rate(fs)
    archive = zip_around(Path(path))
    with reporting_os_errors(path):
        file = _member(Path(path)) if archive else Path(path)
    if file.is_dir() and not wfdb_record.recognises(file):
        headers = list(file.glob("*.hea"))
        if len(headers) == 1:  # A folder with one record stands for that record.
            file = headers[0]
    with reporting_os_errors(file):
        recording = _open(file, lead, fs, rr, PictureOptions(crop, paper_speed, seconds), several)
    if not several and recording.lead_choice and recording.lead_choice.named:
        raise InputError(f"only one lead can be used here; give {option('lead')} one of them")
    return replace(
        _guarded(recording, archive), open_other=partial(_open_other, recording, archive)
    )


@contextmanager
def reporting_os_errors(file: str | os.PathLike[str]) -> Iterator[None]:
    """Turn an OSError into an InputError. An error names a zip's member, and not its copy."""
    with errors_with_zip_names():
        try:
            yield
        except OSError as error:
            raise InputError(f"cannot read {error.filename or file}: {error.strerror}") from error


def fetch_command(path: Path) -> str | None:
    """Return the command that downloads a record to `path`, if that looks like DATABASE/RECORD.

    In a longer path, the folder's name must end in "db", as mitdb and afdb do.
    """
    database, record = path.parent.name, path.name.removesuffix(".hea")
    if not (_PHYSIONET_NAME.fullmatch(database) and _PHYSIONET_NAME.fullmatch(record)):
        return None
    command = f"holter fetch {database} {record}"
    if path.parent == Path(database):
        return command
    if database.endswith("db"):
        return f"{command} --out {shlex.quote(path.parent.as_posix())}"
    return None


def _member(path: Path) -> Path:
    """Unpack what a path into a zip names. A zip of one recording stands for that recording."""
    file = unpacked(path)
    if wfdb_record.recognises(file) or file.is_file():
        return file
    if not file.is_dir():
        raise InputError(f"{path}: the zip has no such record or file; check the path")
    recordings, others = search_folder(file)
    found = recordings or others
    if len(found) == 1:
        return found[0]
    if not found:
        raise InputError(f"{path} holds no recording; check that it is the right zip")
    count = f"{len(recordings)} recordings" if recordings else "no recording of a known kind"
    raise InputError(f"{path} holds {count}; name one: {first_few(list(map(str, found)))}")


def _guarded(recording: Recording, archive: Path | None) -> Recording:
    """The zip is listed first, so that edits are kept beside it and no output replaces it."""
    if archive:
        notes = tuple(map(with_zip_names, recording.notes))
        recording = replace(recording, files=(archive.absolute(), *recording.files), notes=notes)
    return replace(recording, read=partial(_read, recording))


def _read(recording: Recording, first: int, stop: int | None) -> Iterator[Block]:
    with reporting_os_errors(recording.name):
        yield from recording.read(first, stop)


def _open_other(recording: Recording, archive: Path | None, channel: int) -> Recording | None:
    with reporting_os_errors(recording.name):
        other = recording.open_other(channel) if recording.open_other else None
    return other and _guarded(other, archive)


def _open(
    file: Path,
    lead: Wanted,
    fs: float | None,
    rr: bool,
    picture_options: PictureOptions,
    several: bool,
) -> Recording:
    # A pipe is always read as text, because a look at its first bytes would use them up.
    is_pipe = file == STDIN or file.is_fifo()
    reader = None if is_pipe else next((each for each in FORMATS if each.recognises(file)), None)
    if reader is wfdb_record and rr:
        return wfdb_record.open_intervals(file, lead)
    if reader is arrays and rr:
        return arrays.open_intervals(file, lead)
    if reader and rr and reader not in _INTERVAL_FORMATS:
        raise InputError(f"{file} holds a signal, not RR intervals; leave out {option('rr', True)}")
    if reader is picture:
        return picture.open_lead(file, lead, fs, picture_options)
    if picture_options != PictureOptions() and (reader or is_pipe or file.is_file()):
        raise InputError(
            f"{file} is not a PNG or JPEG file; "
            f"leave out {option('crop')}, {option('paper_speed')} and {option('seconds')}"
        )
    if reader:
        return reader.open_lead(file, lead, fs)
    if file.is_dir():
        raise _folder_error(file)
    if not (is_pipe or file.exists()):
        raise _missing_file_error(file)
    refuse_if_unsupported(file)
    from holter.formats import text

    return text.open_intervals(file, lead) if rr else text.open_lead(file, lead, fs, several)


def _folder_error(folder: Path) -> InputError:
    records = sorted(str(header.with_suffix("")) for header in folder.glob("*.hea"))
    if not records:
        return InputError(f"{folder} is a folder with no record in it; name the recording's file")
    return InputError(
        f"{folder} is a folder of {len(records)} records; name one: {first_few(records)}"
    )


def _missing_file_error(file: Path) -> InputError:
    message = f"{file}: no such record or file; check the path"
    if command := fetch_command(file):
        message += f", or if it is a PhysioNet record, download it with: {command}"
    return InputError(message)
