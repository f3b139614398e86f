"""WFDB annotation files, and a record's annotated beats as RR intervals."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from replay.recording import BLOCK_SAMPLES, Block, InputError, Recording
from replay.stretches import check_gaps
from replay.wfdb_header import ANNOTATORS, reading

BEAT_SYMBOLS = tuple("NLRBAaJSVrFejnE/fQ?")
MAX_ANNOTATION_BYTES = 1 << 24  # wfdb reads the file whole; this is some two months of beats
_LONGEST_INTERVAL = 60.0  # seconds; anything longer counts towards the limit on gaps


@dataclass(frozen=True)
class Annotations:
    """One annotation file, in order of time."""

    samples: NDArray[np.int64]
    fs: float
    symbols: NDArray[np.str_]
    notes: list[str]

    @property
    def is_beat(self) -> NDArray[np.bool_]:
        return np.isin(self.symbols, BEAT_SYMBOLS)


def read_annotations(file: Path, frame_fs: float) -> Annotations:
    """Read a file whose samples count at `frame_fs` unless it states a rate of its own."""
    import wfdb

    with reading(file, "is cut short or not a WFDB annotation file"):
        if file.stat().st_size > MAX_ANNOTATION_BYTES:
            raise InputError(f"{file} is over 16 MiB, too large for annotations; split the record")
        # wfdb reads a cut file without complaint, and its last beats would be lost unnoticed.
        if not file.read_bytes().endswith(b"\0\0"):
            raise ValueError("no end marker")
        found = wfdb.rdann(str(file.absolute().with_suffix("")), file.suffix[1:])
        if len(found.aux_note) != len(found.sample):
            raise ValueError("stray notes")
    order = np.argsort(found.sample, kind="stable")
    return Annotations(
        samples=found.sample[order],
        fs=float(found.fs or frame_fs),
        symbols=np.array(found.symbol, dtype=str)[order],
        notes=[found.aux_note[index] for index in order.tolist()],
    )


def open_beats(header_file: Path, header: Any, named: Path, notes: list[str]) -> Recording | None:
    """The beats of the file `named`, or else of the most trusted one; None if none has beats."""
    candidates = [header_file.with_suffix(f".{annotator}") for annotator in ANNOTATORS]
    files = [header_file]
    for file in sorted(filter(Path.is_file, candidates), key=lambda file: file != named):
        files.append(file)
        found = read_annotations(file, header.fs)
        beats = np.unique(found.samples[found.is_beat])  # a beat may be marked on several leads
        if len(beats) > 1:
            break
    else:
        return None
    if not 0 < found.fs < math.inf:
        raise InputError(f"{header_file} gives no sampling rate for {file.name}; correct it")
    if beats[0] < 0:
        raise InputError(f"{file} has beats before the record starts; copy or download it again")
    intervals = np.diff(beats) / found.fs
    first_beat = float(beats[0] / found.fs)
    check_gaps(file, first_beat + intervals[intervals > _LONGEST_INTERVAL].sum())

    def read() -> Iterator[Block]:
        for at in range(0, len(intervals), BLOCK_SAMPLES):
            yield intervals[at : at + BLOCK_SAMPLES].copy()

    recording = Recording.of_intervals(
        header_file.stem,
        read,
        first_beat=first_beat,
        annotation_fs=found.fs,
        lead=f"{file.suffix[1:]} beats",
        files=tuple(files),
        notes=(*notes, f"running on rhythm alone, from the beats in {file.name}"),
    )
    return with_header_times(recording, header)


def with_header_times(recording: Recording, header: Any) -> Recording:
    return replace(
        recording,
        start_time=header.base_datetime,
        start_clock=None if header.base_datetime else header.base_time,
        frame_fs=float(header.fs) or None,
    )
