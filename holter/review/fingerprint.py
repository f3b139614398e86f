"""Tells whether edits were made on a given recording, whatever its name and its leads in use."""

import hashlib
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from holter.formats import Recording

# Edits files store the digests, so none of these numbers may change.
STRETCHES = 16  # They are spread evenly over the recording.
STRETCH_SAMPLES = 1000
FILE_END_BYTES = 1 << 20  # This much is read from each end of a file.
DIGEST_LENGTH = 16  # hexadecimal digits

DURATION_TOLERANCE_S = 0.1  # Leads of different rates may differ by a sample in length.


class Fingerprint(NamedTuple):
    """Two recordings are the same if they are equally long, and share a file or a lead."""

    name: str
    duration: float
    digests: tuple[str, ...]

    def shares_signal(self, other: "Fingerprint") -> bool:
        return not set(self.digests).isdisjoint(other.digests)

    def has_same_duration(self, other: "Fingerprint") -> bool:
        return abs(self.duration - other.duration) <= DURATION_TOLERANCE_S


def fingerprint_of(recording: Recording, duration: float) -> Fingerprint:
    digests = _interval_digests(recording) if recording.intervals else _lead_digests(recording)
    with suppress(OSError):  # The leads suffice if the file is a pipe, or is gone.
        own = (file for file in recording.files if file.suffix.lower() != ".zip")  # not shared
        if files := [file for file in own if file.is_file()]:
            digests.append(_file_digest(max(files, key=lambda file: file.stat().st_size)))
    return Fingerprint(Path(recording.name).name, duration, tuple(digests))


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:DIGEST_LENGTH]


def _interval_digests(recording: Recording) -> list[str]:
    return [_digest(np.rint(1000 * np.nan_to_num(recording.signal())).astype("<i8").tobytes())]


def _lead_digests(recording: Recording) -> list[str]:
    """A digest is of where a lead rises, so its unit and its gain do not matter.

    A flat lead is the same in any recording. It counts only if there is no other.
    """
    length, read = recording.length or 0, recording.read_leads or recording.read
    firsts = sorted({index * length // STRETCHES for index in range(STRETCHES)}) if length else []
    blocks = [block for at in firsts for block in read(at, min(at + STRETCH_SAMPLES, length))]
    samples = np.concatenate(blocks or [np.empty(0)]).reshape(-1, len(recording.used))
    rises = (samples[1:] > samples[:-1]).T
    return [_digest(lead.tobytes()) for lead in rises if lead.any() or not rises.any()]


def _file_digest(file: Path) -> str:
    with file.open("rb") as stream:
        start = stream.read(FILE_END_BYTES)
        stream.seek(max(0, file.stat().st_size - FILE_END_BYTES))
        return _digest(start + stream.read())
