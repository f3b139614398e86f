"""Writes beats, rhythms and unreadable stretches as a WFDB annotation file, in the MIT format."""

import struct
from array import array
from collections.abc import Iterator, Sequence
from heapq import merge
from itertools import groupby
from operator import attrgetter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from holter.engine import (
    AFEnd,
    AFStart,
    Beat,
    Ectopic,
    Event,
    LeadLost,
    LeadRestored,
    RhythmEnd,
    RhythmStart,
    SignalLost,
)
from holter.outputs.findings import severity_rank

ANNOTATOR = "holter"
# The subtypes of the signal quality annotation, "~"
CLEAN_SUBTYPE = 0
UNREADABLE_SUBTYPE = -1
RHYTHM_NOTES = {
    "vf": "(VF",
    "asystole": "(ASYS",
    "vt": "(VT",
    "af": "(AFIB",
    "flutter": "(AFL",
    "block": "(BLOCK",  # WFDB's "(BII" and "(B3" name a degree, which a reader's mark does not.
    "pause": "(PAUSE",
    "brady": "(BRADY",
    "svt": "(SVTA",
    "tachy": "(TACHY",
    "paced": "(P",
}
NORMAL_RHYTHM_NOTE = "(N"
REVIEWED_NOTE = "reviewed: the automatic analysis with a reader's corrections"

# Each annotation is a 16-bit word: a 6-bit code, and the samples since the previous annotation.
TIME_BITS = 10
SYMBOL_CODES = {"N": 1, "V": 5, "S": 9, "Q": 13, "~": 14, '"': 22, "+": 28}
SKIP_CODE = 59  # A 32-bit number of samples follows.
SUBTYPE_CODE = 61  # WFDB's SUB: the word holds the subtype of the previous annotation.
NOTE_CODE = 63  # WFDB's AUX: the word holds the length of the text that follows.
MAX_SKIP_SAMPLES = 2**31 - 1
END_OF_FILE = bytes(2)


class _Annotation(NamedTuple):
    sample: int
    symbol: str
    subtype: int = 0
    note: str = ""


class _RhythmChange(NamedTuple):
    sample: int
    kind: str
    begins: bool


_by_sample = attrgetter("sample")


class AnnotationWriter:
    """Collects a recording's annotations, and saves them in order of time.

    A rhythm is reported some time after its onset, so events do not arrive in order. Everything is
    therefore kept until the end, at nine bytes a beat.
    """

    def __init__(self, fs: float) -> None:
        self._fs = fs
        self._beat_samples = array("q")
        self._beat_labels = bytearray()
        self._quality_changes: list[_Annotation] = []
        self._rhythm_changes: list[_RhythmChange] = []

    def add_beats(self, times: Any, labels: Any) -> None:
        self._beat_samples.frombytes(np.rint(times * self._fs).astype(np.int64).tobytes())
        self._beat_labels += labels.astype("S1").tobytes()

    def add(self, events: Sequence[Event]) -> None:
        """Take the changes of rhythm and of signal quality. Beats come through `add_beats`.

        The loss of one lead among several is not noted, since the beats go on through it.
        """
        for event in events:
            if isinstance(event, Beat | Ectopic | LeadLost | LeadRestored):
                continue
            sample = round(event.time * self._fs)
            if isinstance(event, AFStart | RhythmStart):
                self._rhythm_changes.append(_RhythmChange(sample, event.kind, begins=True))
            elif isinstance(event, AFEnd | RhythmEnd):
                if event.cut_off != "end_of_recording":
                    self._rhythm_changes.append(_RhythmChange(sample, event.kind, begins=False))
            else:
                subtype = UNREADABLE_SUBTYPE if isinstance(event, SignalLost) else CLEAN_SUBTYPE
                self._quality_changes.append(_Annotation(sample, "~", subtype))

    def _rhythm_annotations(self) -> Iterator[_Annotation]:
        """The format holds one rhythm at a time. Where rhythms overlap, the most severe is used."""
        current_note = NORMAL_RHYTHM_NOTE
        yield _Annotation(0, "+", note=current_note)
        is_active: dict[str, bool] = {}
        for sample, changes in groupby(sorted(self._rhythm_changes, key=_by_sample), _by_sample):
            is_active |= {change.kind: change.begins for change in changes}
            active_kinds = [kind for kind, active in is_active.items() if active]
            most_severe = min(active_kinds, key=severity_rank, default="")
            note = RHYTHM_NOTES.get(most_severe, NORMAL_RHYTHM_NOTE)
            if note != current_note:
                current_note = note
                yield _Annotation(sample, "+", note=note)

    def save(self, file: Path, reviewed: bool = False) -> None:
        """Write the file. wfdb's writer is not used: it needs 35 MB and a second for each day."""
        resolution = _Annotation(0, '"', note=f"## time resolution: {self._fs:.12g}")
        # wfdb's reader takes a comment at sample 0 for a definition, and does not show it.
        comments = [_Annotation(1, '"', note=REVIEWED_NOTE)] if reviewed else []
        others = [resolution, *comments, *self._rhythm_annotations(), *self._quality_changes]
        beats = (
            _Annotation(sample, chr(label))
            for sample, label in zip(self._beat_samples, self._beat_labels, strict=True)
        )
        previous_sample = 0
        with file.open("wb") as stream:
            for annotation in merge(sorted(others, key=_by_sample), beats, key=_by_sample):
                stream.write(_encode(annotation, previous_sample))
                previous_sample = annotation.sample
            stream.write(END_OF_FILE)


def _encode(annotation: _Annotation, previous_sample: int) -> bytes:
    sample, symbol, subtype, note = annotation
    interval = sample - previous_sample
    data = b""
    while interval >> TIME_BITS:
        skipped = min(interval, MAX_SKIP_SAMPLES)
        data += struct.pack("<3H", SKIP_CODE << TIME_BITS, skipped >> 16, skipped & 0xFFFF)
        interval -= skipped
    data += struct.pack("<H", SYMBOL_CODES[symbol] << TIME_BITS | interval)
    if subtype:
        data += struct.pack("<H", SUBTYPE_CODE << TIME_BITS | subtype & 0xFF)
    if note:
        data += struct.pack("<H", NOTE_CODE << TIME_BITS | len(note)) + note.encode()
        data += bytes(len(note) % 2)  # The text is padded to a whole word.
    return data
