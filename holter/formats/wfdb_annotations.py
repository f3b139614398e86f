"""WFDB annotation files, and a record's annotated beats as RR intervals.

Decoded here because wfdb.rdann holds a file whole, and never returns from one that opens with
a "## " note it does not know.
"""

import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice, pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from holter.formats.messages import InputError
from holter.formats.recording import BLOCK_SAMPLES, Block, Recording
from holter.formats.stretches import check_gaps
from holter.formats.wfdb_header import ANNOTATORS, reading

BEAT_SYMBOLS = tuple("NLRBAaJSVrFejnE/fQ?")

_SKIP, _AUX = 59, 63  # the codes between them set fields that are not needed here
_NOTE = '"'
_RESOLUTION = re.compile(r"## time resolution: (\d{1,9}(\.\d*)?)")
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


def _entries(file: Path) -> Iterator[tuple[int, str, str]]:
    """Yield each sample, symbol and note. A word is a 6-bit code above a 10-bit time step."""
    from wfdb.io.annotation import ann_labels

    symbols = {label.label_store: label.symbol for label in ann_labels}
    with reading(file, "is cut short or not a WFDB annotation file"), file.open("rb") as stream:
        sample, word = 0, b""
        entry: tuple[int, str, str] | None = None
        while following := stream.read(2):
            word = following
            code, value = divmod(word[0] | word[1] << 8, 1024)
            if code == _SKIP:
                step = stream.read(4)  # 32 bits, the high word first
                sample += int.from_bytes(step[2:] + step[:2], "little", signed=True)
            elif code == _AUX:
                note = stream.read(value + value % 2)[:value].decode("latin-1")
                entry = entry and (entry[0], entry[1], note)
            elif code < _SKIP:
                if entry:
                    yield entry
                sample += value
                entry = (sample, symbols.get(code, ""), "") if code else None
        if word != b"\0\0":  # or the last beats of a cut file would be lost unnoticed
            raise ValueError("no end marker")


def _rate(file: Path, frame_fs: float) -> float:
    """The rate at which a file counts samples: its own if it states one, else the record's."""
    for sample, symbol, note in _entries(file):
        if sample:
            break
        if symbol == _NOTE and (stated := _RESOLUTION.match(note)):
            return float(stated[1]) or float(frame_fs)
    return float(frame_fs)


def read_annotations(file: Path, frame_fs: float) -> Annotations:
    """Read a whole file, less the notes at sample 0 that describe the file itself."""
    samples, symbols, notes = array("q"), [], []
    for sample, symbol, note in _entries(file):
        if (sample, symbol) != (0, _NOTE):
            samples.append(sample)
            symbols.append(symbol)
            notes.append(note)
    found = Annotations(np.asarray(samples), _rate(file, frame_fs), np.array(symbols, "U1"), notes)
    if (found.samples[1:] >= found.samples[:-1]).all():
        return found
    order = np.argsort(found.samples, kind="stable")
    return Annotations(
        found.samples[order], found.fs, found.symbols[order], [notes[at] for at in order]
    )


def _beats(file: Path) -> Iterator[int]:
    last = None
    for sample, symbol, _ in _entries(file):
        if symbol in BEAT_SYMBOLS and sample != last:  # a beat may be marked on several leads
            if sample < (last or 0):
                raise InputError(f"{file} goes back in time at sample {sample}; sort its beats")
            yield sample
            last = sample


def open_beats(header_file: Path, header: Any, named: Path, notes: list[str]) -> Recording | None:
    """The beats of the file `named`, or else of the most trusted one; None if none has beats."""
    candidates = [header_file.with_suffix(f".{annotator}") for annotator in ANNOTATORS]
    files = [header_file]
    for file in sorted(filter(Path.is_file, candidates), key=lambda file: file != named):
        files.append(file)
        if len(opening := list(islice(_beats(file), 2))) == 2:
            break
    else:
        return None
    first, fs = opening[0], _rate(file, header.fs)
    if not 0 < fs < np.inf:
        raise InputError(f"{header_file} gives no sampling rate for {file.name}; correct it")

    def read() -> Iterator[Block]:
        steps = (later - earlier for earlier, later in pairwise(_beats(file)))
        while len(block := np.fromiter(islice(steps, BLOCK_SAMPLES), np.float64)):
            yield block / fs

    check_gaps(file, first / fs + sum(block[block > _LONGEST_INTERVAL].sum() for block in read()))
    recording = Recording.of_intervals(
        header_file.stem,
        read,
        first_beat=first / fs,
        annotation_fs=fs,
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
    )
