"""Finds the reader for a path.

A format is one module with `recognises(path)` and `open_lead(path, lead, fs)`, listed in FORMATS.
What none of them recognises is read as text.
"""

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

from holter.formats import arrays, edf, ishne, picture, polar, text, wfdb_record
from holter.formats.foreign import refuse_if_foreign
from holter.formats.messages import InputError
from holter.formats.picture.options import PictureOptions
from holter.formats.recording import Block, Recording

FORMATS = (edf, ishne, picture, wfdb_record, arrays, polar)
STANDARD_INPUT = Path("-")
NOT_A_PICTURE = "leave out --crop, --paper-speed and --seconds"


def open_recording(
    path: str | os.PathLike[str],
    *,
    lead: str | int | None = None,
    fs: float | None = None,
    rr: bool = False,
    crop: str | None = None,
    paper_speed: float | None = None,
    seconds: float | None = None,
) -> Recording:
    """Open one lead of a local recording, or raise InputError.

    `lead` is a name or a number from 0, by default the first ECG lead. `fs` replaces the
    sampling rate that the file states. With `rr`, the file gives beat times and no signal.
    `crop`, `paper_speed` and `seconds` are for pictures: see docs/pictures.md.
    """
    if "://" in os.fspath(path):
        raise InputError(f"{path} is not a local file; download it first (see holter fetch)")
    if fs is not None and not 0 < fs < math.inf:
        raise InputError(f"--fs must be a positive number of samples a second, not {fs:g}")
    file = Path(path)
    if file.is_dir() and len(headers := list(file.glob("*.hea"))) == 1:
        file = file if wfdb_record.recognises(file) else headers[0]
    with reading(file):
        recording = _open(file, lead, fs, rr, PictureOptions(crop, paper_speed, seconds))
    return replace(recording, read=partial(_read, recording))


@contextmanager
def reading(file: Path | str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot read {error.filename or file}: {error.strerror}") from error


def _read(recording: Recording, first: int, stop: int | None) -> Iterator[Block]:
    with reading(recording.name):
        yield from recording.read(first, stop)


def _open(
    file: Path, lead: str | int | None, fs: float | None, rr: bool, paper: PictureOptions
) -> Recording:
    # Looking into a pipe would use up its first bytes.
    is_pipe = file == STANDARD_INPUT or file.is_fifo()
    reader = None if is_pipe else next((each for each in FORMATS if each.recognises(file)), None)
    if reader is wfdb_record and rr:
        return wfdb_record.open_intervals(file, lead)
    if reader and rr and reader is not polar:
        raise InputError(f"{file} holds a signal, not RR intervals; leave out --rr")
    if reader is picture:
        return picture.open_lead(file, lead, fs, paper)
    if paper != PictureOptions() and (reader or is_pipe or file.is_file()):
        raise InputError(f"{file} is not a PNG or JPEG file; {NOT_A_PICTURE}")
    if reader:
        return reader.open_lead(file, lead, fs)
    if file.is_dir():
        records = sorted(str(header.with_suffix("")) for header in file.glob("*.hea"))
        if records:
            some = ", ".join(records[:3]) + ", ..." * (len(records) > 3)
            raise InputError(f"{file} is a folder of {len(records)} records; name one: {some}")
        raise InputError(f"{file} is a folder with no record in it; name the recording's file")
    if not (is_pipe or file.exists()):
        raise InputError(f"{file}: no such record or file; check the path")
    refuse_if_foreign(file)
    return text.open_intervals(file, lead) if rr else text.open_lead(file, lead, fs)
