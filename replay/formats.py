"""Finds the reader for a path.

A format is one module with `recognises(path)` and `open_lead(path, lead, fs)`, listed in FORMATS.
"""

import math
import os
from pathlib import Path

from replay import wfdb_record
from replay.recording import InputError, Recording

FORMATS = (wfdb_record,)


def open_recording(
    path: str | os.PathLike[str], *, lead: str | int | None = None, fs: float | None = None
) -> Recording:
    """Open one lead of a local recording, or raise InputError.

    `lead` is a name or a number from 0, by default the first ECG lead. `fs` replaces the
    sampling rate that the file states.
    """
    if "://" in os.fspath(path):
        raise InputError(f"{path} is not a local file; download it first (see holter fetch)")
    if fs is not None and not 0 < fs < math.inf:
        raise InputError(f"--fs must be a positive number of samples a second, not {fs:g}")
    file = Path(path)
    try:
        for reader in FORMATS:
            if reader.recognises(file):
                return reader.open_lead(file, lead, fs)
        if file.is_dir():
            example = min(file.glob("*.hea"), default=None)
            hint = f", such as {example.with_suffix('')}" if example else ""
            raise InputError(f"{file} is a folder; name a record in it{hint}")
        if file.exists():
            raise InputError(f"{file} is not a WFDB record: it needs {file.stem}.hea beside it")
    except OSError as error:
        raise InputError(f"cannot read {error.filename or file}: {error.strerror}") from error
    raise InputError(f"{file}: no such record; give the path of a WFDB header (.hea)")
