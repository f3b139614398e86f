"""WFDB annotation files, and a record's annotated beats as RR intervals.

The files are decoded here for two reasons. wfdb.rdann holds a file in memory whole, and it hangs on
a file that begins with a "## " note that it does not know.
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

from holter.formats.limits import check_gaps
from holter.formats.messages import InputError
from holter.formats.recording import BLOCK_SAMPLES, Block, Recording
from holter.formats.wfdb_header import ANNOTATORS, reporting_damage

BEAT_SYMBOLS = tuple("NLRBAaJSVrFejnE/fQ?")

# Codes below SKIP are annotations. Those between SKIP and AUX set fields that are not needed here.
_SKIP = 59  # A 32-bit time step follows.
_AUX = 63  # The text of the last annotation follows.
_NOTE_SYMBOL = '"'
_RESOLUTION = re.compile(r"## time resolution: (\d{1,9}(\.\d*)?)")
_ANNOTATION_GAP_S = 60.0  # A longer interval counts towards the limit on gaps.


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
    """Yield the sample, symbol and note of each annotation.

    The file is a list of 16-bit words. The high 6 bits of a word are a code, and the low 10 bits
    are a time step or a length.
    """
    from wfdb.io.annotation import ann_labels

    symbols = {label.label_store: label.symbol for label in ann_labels}
    problem = "is cut short or not a WFDB annotation file"
    with reporting_damage(file, problem), file.open("rb") as stream:
        sample = 0
        word = b""
        entry: tuple[int, str, str] | None = None
        while next_word := stream.read(2):
            word = next_word
            code, value = divmod(word[0] | word[1] << 8, 1024)
            if code == _SKIP:
                step = stream.read(4)  # 32 bits, the high word first
                sample += int.from_bytes(step[2:] + step[:2], "little", signed=True)
            elif code == _AUX:
                note = stream.read(value + value % 2)[:value].decode("latin-1")
                if entry:
                    entry = (entry[0], entry[1], note)
            elif code < _SKIP:
                if entry:
                    yield entry
                sample += value
                entry = (sample, symbols.get(code, ""), "") if code else None
        if word != b"\0\0":  # Without this check, a truncated file would silently lose beats.
            raise ValueError("no end marker")


def _annotation_rate(file: Path, frame_fs: float) -> float:
    """Return the rate at which a file counts samples: the one it states, or else the record's."""
    for sample, symbol, note in _entries(file):
        if sample:
            break
        if symbol == _NOTE_SYMBOL and (stated := _RESOLUTION.match(note)):
            return float(stated[1]) or float(frame_fs)
    return float(frame_fs)


def read_annotations(file: Path, frame_fs: float) -> Annotations:
    """Read a whole file, except the notes at sample 0 that describe the file itself."""
    samples, symbols, notes = array("q"), [], []
    for sample, symbol, note in _entries(file):
        if (sample, symbol) != (0, _NOTE_SYMBOL):
            samples.append(sample)
            symbols.append(symbol)
            notes.append(note)
    found = Annotations(
        np.asarray(samples), _annotation_rate(file, frame_fs), np.array(symbols, "U1"), notes
    )
    if (found.samples[1:] >= found.samples[:-1]).all():
        return found
    order = np.argsort(found.samples, kind="stable")
    return Annotations(
        found.samples[order], found.fs, found.symbols[order], [notes[i] for i in order]
    )


def _beat_samples(file: Path) -> Iterator[int]:
    last = None
    for sample, symbol, _ in _entries(file):
        if symbol in BEAT_SYMBOLS and sample != last:  # A beat may be marked on several leads.
            if sample < (last or 0):
                raise InputError(f"{file} goes back in time at sample {sample}; sort its beats")
            yield sample
            last = sample


def open_beats(
    header_file: Path, header: Any, preferred: Path, notes: list[str]
) -> Recording | None:
    """Open the first annotation file that has two beats or more, or return None.

    The `preferred` file is tried first, and then the others in the order of ANNOTATORS.
    """
    candidates = [header_file.with_suffix(f".{annotator}") for annotator in ANNOTATORS]
    files = [header_file]
    for file in sorted(filter(Path.is_file, candidates), key=lambda file: file != preferred):
        files.append(file)
        first_beats = list(islice(_beat_samples(file), 2))
        if len(first_beats) == 2:
            break
    else:
        return None
    fs = _annotation_rate(file, header.fs)
    if not 0 < fs < np.inf:
        raise InputError(f"{header_file} gives no sampling rate for {file.name}; correct it")

    def read() -> Iterator[Block]:
        steps = (later - earlier for earlier, later in pairwise(_beat_samples(file)))
        while len(block := np.fromiter(islice(steps, BLOCK_SAMPLES), np.float64)):
            yield block / fs

    first_beat = first_beats[0] / fs
    gap_seconds = sum(block[block > _ANNOTATION_GAP_S].sum() for block in read())
    check_gaps(file, first_beat + gap_seconds)
    recording = Recording.of_intervals(
        header_file.stem,
        read,
        first_beat=first_beat,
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
